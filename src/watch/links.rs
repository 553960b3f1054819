//! Everything on the way to a file that could be swapped to change what its path means.

use std::path::{Component, Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Way {
    /// The file itself, without any link in its path. It need not exist.
    pub target: PathBuf,
    /// Each symbolic link on the way, and then the target or the first thing that is missing. The folder of each exists.
    pub hops: Vec<PathBuf>,
}

pub(super) fn resolve(path: &Path) -> Way {
    let (mut way, mut rest) = (Way::default(), path.to_owned());
    let mut is_missing = false;
    loop {
        let mut components = rest.components();
        let Some(component) = components.next() else { break };
        let mut after = components.as_path().to_owned();
        match component {
            Component::CurDir => {}
            Component::ParentDir => _ = way.target.pop(),
            Component::Prefix(_) | Component::RootDir => way.target.push(component),
            Component::Normal(name) => {
                way.target.push(name);
                if let Some(link) = way.target.read_link().ok().filter(|_| way.hops.len() < MOST_LINKS) {
                    way.hops.push(way.target.clone());
                    way.target.pop();
                    after = link.join(after);
                } else if !is_missing && !way.target.exists() {
                    is_missing = true;
                    way.hops.push(way.target.clone());
                }
            }
        }
        rest = after;
    }
    if !is_missing {
        way.hops.push(way.target.clone());
    }
    way
}

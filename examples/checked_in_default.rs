//! An application whose generated file is checked in, and a test that keeps the two equal.
//!
//! ```text
//! cargo test --example checked_in_default                    fails if they differ, and shows where
//! LOGCONF_UPDATE=1 cargo test --example checked_in_default   writes the file anew
//! ```

use logconf::{Builder, Config, Error, Level, Rule};

/// `main` and the test share this, so the test sees what a first run writes.
fn logging() -> Result<Builder, Error> {
    let defaults = Config::empty()
        .with_rule(Rule::new().with_name("hyper*")?.with_level(Level::WARNING)?)
        .with_rule(Rule::new().with_level(Level::INFORMATIONAL)?);
    Ok(logconf::builder().application_name("shop").defaults(defaults))
}

fn main() -> Result<(), Error> {
    logging()?.init()?;
    logconf::info!("open for business");
    Ok(())
}

#[test]
fn the_checked_in_file_is_the_generated_one() -> Result<(), Error> {
    logconf::testing::assert_default_file(&logging()?, "examples/checked_in_default.logconf");
    Ok(())
}

//! Destinations of your own: one added in code, and a type of which the file makes instances.

use logconf::stage::{Key, Layout, Setting, Settings, Stage, StageError, StageType};
use logconf::{Config, Record};

/// Added in code. It stays through every reload, and reads `[Stage:Tally]`.
#[derive(Default)]
struct Tally {
    seen: u64,
    every: u64,
}

const EVERY: Setting<u64> = Setting::new("Every", "report after so many messages").with_default("100");

impl Stage for Tally {
    fn keys(&self) -> Vec<Key> {
        vec![EVERY.key()]
    }

    fn configure(&mut self, settings: &Settings) -> Result<(), StageError> {
        self.every = settings.get(&EVERY)?;
        Ok(())
    }

    fn write(&mut self, records: &[Record<'_>]) -> Result<(), StageError> {
        for _ in records {
            self.seen += 1;
            if self.seen.is_multiple_of(self.every) {
                println!("{} messages so far", self.seen);
            }
        }
        Ok(())
    }
}

/// Made by each section with `Type = Pager`. `Layout` gives it all the formats that the console has.
struct Pager {
    team: String,
    layout: Layout,
}

const TEAM: Setting<String> = Setting::new("Team", "who is paged");

impl Stage for Pager {
    fn write(&mut self, records: &[Record<'_>]) -> Result<(), StageError> {
        let mut text = String::new();
        records.iter().for_each(|record| self.layout.push(*record, &mut text));
        // A real one would send this, and give `StageError::transient` to have it tried again.
        print!("paging {}: {text}", self.team);
        Ok(())
    }
}

const FILE: &str = "
[Stage:Tally]
Every = 2

[Stage:Night]
Type = Pager
Team = on-call
Template = {level}: {text}
";

fn main() -> Result<(), logconf::Error> {
    let pager = StageType::new(|settings| Ok(Pager { team: settings.get(&TEAM)?, layout: Layout::new(settings)? }))
        .with_keys([TEAM.key()])
        .with_keys(Layout::KEYS.iter().copied())
        .with_default("Level", "Error");
    let builder = logconf::builder().stage("Tally", Tally::default()).stage_type("Pager", pager);
    let defaults: Config = builder.checker().check_text("defaults", FILE).into_config()?;
    builder.defaults(defaults).init()?;

    logconf::notice!("the shop opens");
    logconf::warn!("stock is low");
    logconf::error!("the bank does not answer");
    logconf::notice!("the shop closes");
    Ok(())
}

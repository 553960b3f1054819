//! The `logconf` command. Each subcommand has a file of its own, with an `Args` and a `run`.

mod completions;
mod default;
mod output;
mod run;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::output::{Output, Tone};

/// Why a subcommand could not run.
pub type Failure = Box<dyn std::error::Error>;

const COULD_NOT_RUN: u8 = 2;

/// Check, explain and edit the .logconf file of a program, and see what the running program makes of it
#[derive(Parser)]
#[command(name = "logconf", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Default(default::Args),
    Run(run::Args),
    Completions(completions::Args),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Default(args) => default::run(args),
        Command::Run(args) => run::run(args),
        Command::Completions(args) => completions::run(args),
    };
    outcome.unwrap_or_else(|failure| {
        if output::is_closed_pipe(failure.as_ref()) {
            return ExitCode::SUCCESS;
        }
        report(&failure);
        ExitCode::from(COULD_NOT_RUN)
    })
}

fn report(failure: &dyn std::fmt::Display) {
    let mut out = Output::stderr();
    let text = failure.to_string();
    let lines: Vec<_> = text.lines().map(output::harmless).collect();
    // There is nowhere left to report a failure to write this.
    _ = writeln!(out, "{} {}", out.paint(Tone::Bad, "error:"), lines.join("\n"));
}

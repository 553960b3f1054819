//! `logconf default`

use std::io::Write;
use std::process::ExitCode;

use crate::output::Output;

/// Print the file that a program with the built-in defaults creates on its first run
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: Args) -> Result<ExitCode, crate::Failure> {
    Output::stdout().write_all(logconf::builder().default_file().as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

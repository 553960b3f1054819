//! The program that `scripts/test-package` builds outside the checkout. It ends once it may write a debug message.

use logconf::{Level, Writer};

fn main() -> Result<(), logconf::Error> {
    logconf::init()?;
    if std::env::args().any(|argument| argument == "panic") {
        (0..20_000).for_each(|number| logconf::notice!("line {number}"));
        panic!("out of teapots");
    }
    logconf::debug!("a detail");
    logconf::notice!("started");
    while !Writer::get(module_path!()).enabled(Level::DEBUG) {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    logconf::debug!("a detail");
    Ok(())
}

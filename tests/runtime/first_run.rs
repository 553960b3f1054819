//! Where the file is, how it comes to be, and what `init` refuses.

use std::fs;

use logconf::{Config, Level, Rule, Writer};

use crate::common::{child, isolated, isolated_with, read, role, run, show, wait_until};
use crate::{Program, at_level};

static SHOP: Writer = Writer::new("shop");

#[test]
fn the_file_appears_beside_the_executable_under_its_name() {
    if role().is_some() {
        logconf::init().unwrap();
        logconf::notice!("shown");
        return logconf::info!("hidden");
    }
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let executable = folder.path().join(format!("my.shop{}", std::env::consts::EXE_SUFFIX));
    fs::hard_link(std::env::current_exe().unwrap(), &executable).unwrap();
    let model = child("shop", folder.path());
    let mut command = std::process::Command::new(executable);
    command.args(model.get_args()).envs(model.get_envs().filter_map(|(key, value)| Some((key, value?))));
    let output = run(command.env_remove("LOGCONF"));
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(
        printed.contains("| Notice  | runtime::first_run | shown\n") && !printed.contains("hidden"),
        "{}",
        show(&output)
    );
    assert_eq!(
        read(folder.path().join("my.shop.logconf")),
        logconf::builder().application_name("my.shop").default_file()
    );
}

#[test]
fn the_variable_names_the_file_and_a_later_change_of_folder_does_not_move_it() {
    isolated_with(
        |command| _ = command.env("LOGCONF", "etc/named.ini"),
        |folder| {
            std::env::set_current_dir(folder).unwrap();
            logconf::init().unwrap();
            std::env::set_current_dir("..").unwrap();
            assert!(read(folder.join("etc/named.ini")).contains("[LogWriter]"));
            fs::write(folder.join("etc/named.ini"), "[LogWriter]\nLevel = Debug").unwrap();
            wait_until("the edit applies", || SHOP.enabled(Level::DEBUG));
        },
    );
}

#[test]
fn twenty_processes_that_start_at_once_share_one_whole_file() {
    if let Some((name, folder)) = role() {
        fs::write(folder.join(format!("ready/{name}")), "").unwrap();
        while !folder.join("go").exists() {
            std::thread::yield_now();
        }
        let program =
            Program::open(logconf::builder().application_name(&name).strict(true), &folder.join("etc/shop.logconf"));
        assert_eq!(program.own(), [""; 0]);
        return fs::write(folder.join(format!("ready/{name}")), program.logger.status().application_name()).unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    ["ready", "etc"].iter().for_each(|name| fs::create_dir(path(name)).unwrap());
    let commands: Vec<_> = (0..20).map(|number| child(&format!("app{number}"), folder.path())).collect();
    let runs: Vec<_> = commands.into_iter().map(|mut command| std::thread::spawn(move || run(&mut command))).collect();
    wait_until("all are ready", || fs::read_dir(path("ready")).unwrap().count() == 20);
    fs::write(path("go"), "").unwrap();
    runs.into_iter()
        .map(|run| run.join().unwrap())
        .for_each(|output| assert!(output.status.success(), "{}", show(&output)));

    let winner = read(path("ready/app0"));
    assert!((1..20).all(|number| read(path(&format!("ready/app{number}"))) == winner), "the file was overwritten");
    let expected = logconf::builder().application_name(&winner).stage("Seen", crate::Seen::default()).default_file();
    assert_eq!(read(path("etc/shop.logconf")), expected);
    let files = fs::read_dir(path("etc")).unwrap().filter(|entry| entry.as_ref().unwrap().path().is_file());
    assert_eq!(files.count(), 1);
}

#[test]
#[cfg(unix)]
fn the_mode_follows_the_umask() {
    isolated(|folder| {
        rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o007));
        let program = Program::open(logconf::builder(), &folder.join("shop.logconf"));
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&program.file.metadata().unwrap()) & 0o777, 0o660);
    });
}

#[test]
fn without_create_no_file_is_made_but_one_that_appears_counts() {
    isolated(|folder| {
        let program = Program::open(logconf::builder().create(false), &folder.join("shop.logconf"));
        assert!(!program.file.exists() && SHOP.enabled(Level::NOTICE));
        fs::write(&program.file, at_level("Debug")).unwrap();
        wait_until("the file applies", || SHOP.enabled(Level::DEBUG));
    });
}

#[test]
fn a_strict_init_fails_on_a_bad_file_and_only_a_second_success_is_refused() {
    isolated(|folder| {
        let (file, init) =
            (folder.join("shop.logconf"), || logconf::builder().path(folder.join("shop.logconf")).strict(true).init());
        fs::write(&file, "[LogWriter]\nLevl = Debug").unwrap();
        assert_eq!(init().unwrap_err().diagnostics()[0].line(), 2);
        fs::write(&file, "[LogWriter]\nLevel = Debug").unwrap();
        init().unwrap();
        assert!(init().unwrap_err().to_string().contains("already"));
        assert!(SHOP.enabled(Level::DEBUG));
    });
}

#[test]
fn a_configuration_in_memory_touches_no_file() {
    isolated_with(
        |command| _ = command.env("LOGCONF", "shop.logconf"),
        |folder| {
            std::env::set_current_dir(folder).unwrap();
            let at = |level: Level| Config::empty().with_rule(Rule::new().with_level(level).unwrap());
            let logger = logconf::builder().in_memory(at(Level::ERROR)).init().unwrap();
            assert!(!SHOP.enabled(Level::WARNING));
            logger.set_config(at(Level::DEBUG)).unwrap();
            assert!(SHOP.enabled(Level::DEBUG));
            assert_eq!(logger.config(), at(Level::DEBUG));
            assert!(logger.reload().is_err() && logger.save().is_err());
            assert_eq!(fs::read_dir(folder).unwrap().count(), 0);
        },
    );
}

#[test]
fn save_writes_what_is_in_force() {
    isolated(|folder| {
        let program = Program::start(folder, &at_level("Notice"));
        let mut config = program.logger.config();
        config.rules_mut().insert(0, Rule::new().with_name("shop").unwrap().with_level(Level::TRACE).unwrap());
        program.logger.set_config(config.clone()).unwrap();
        assert!(!read(&program.file).contains("Trace"));
        program.logger.save().unwrap();
        program.logger.reload().unwrap();
        assert_eq!(read(&program.file).parse::<Config>().unwrap(), config);
        assert!(SHOP.enabled(Level::TRACE));
    });
}

#[test]
fn values_read_the_environment_and_paths_start_at_the_files_folder() {
    isolated_with(
        |command| _ = command.env("SHOP_NAME", "north").env_remove("SHOP_LOGS"),
        |folder| {
            let text = "[Settings]; ApplicationName = ${SHOP_NAME}; [Stage:File]; Path = ${SHOP_LOGS:-logs}/a.log; Template = {app}";
            let program = Program::start(folder, text);
            logconf::notice!("anything");
            program.logger.flush().unwrap();
            assert_eq!(read(folder.join("logs/a.log")), "north\n");
        },
    );
}

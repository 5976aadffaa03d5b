//! Includes that only an installed Ivy has, with mock installations.

use crate::run::{Folder, Run, command};

const MODEL: &str = "#lang ivy1.7\ninclude extra\n";
const SITE: &str = "lib/python3.10/site-packages";

/// Checks `m.ivy` with no variables but these, each of which names a folder in the mock.
fn check(folder: &Folder, variables: &[(&str, &str)], options: &[&str]) -> Run {
    let mut command = command(folder, &[&["check", "m.ivy"], options].concat());
    command
        .env_clear()
        .env("HOME", folder.as_ref().join("home"));
    command.envs(
        variables
            .iter()
            .map(|(name, path)| (name, folder.as_ref().join(path))),
    );
    Run::of(&mut command, b"")
}

/// Its `extra` fails a property with this label, which shows whose file was read.
fn install(folder: &Folder, site: &str, label: &str) {
    folder.write(
        &format!("{site}/ivy/include/1.7/extra.ivy"),
        format!("#lang ivy\nproperty [{label}] false\n"),
    );
}

#[test]
fn each_kind_of_installation_is_found() {
    for (site, variable, program) in [
        (
            format!("env/{SITE}"),
            ("PATH", "env/bin"),
            "env/bin/ivy_check",
        ),
        (
            "target".into(),
            ("PATH", "target/bin"),
            "target/bin/ivy_check",
        ),
        ("checkout".into(), ("PYTHONPATH", "checkout"), "unused"),
        (format!("env/{SITE}"), ("VIRTUAL_ENV", "env"), "unused"),
        (format!("env/{SITE}"), ("CONDA_PREFIX", "env"), "unused"),
        (format!("base/{SITE}"), ("PYTHONUSERBASE", "base"), "unused"),
        (format!("home/.local/{SITE}"), ("PATH", "bin"), "unused"),
        (
            "home/Library/Python/3.10/lib/python/site-packages".into(),
            ("PATH", "bin"),
            "unused",
        ),
        (
            format!("home/.pyenv/versions/3.10.4/{SITE}"),
            ("PATH", "bin"),
            "unused",
        ),
        (
            "usr/local/lib/python3.11/dist-packages".into(),
            ("PATH", "usr/bin"),
            "usr/bin/python3",
        ),
    ] {
        let folder = Folder::with(&[("m.ivy", MODEL), (program, "")]);
        check(&folder, &[variable], &[]).says(2, "pip install ms-ivy");
        install(&folder, &site, "installed");
        check(&folder, &[variable], &[]).says(1, &site);
    }
}

#[test]
fn links_lead_to_the_installation() {
    let folder = Folder::with(&[
        ("m.ivy", MODEL),
        ("tools/ivy/bin/ivy_check", ""),
        ("bin/other", ""),
    ]);
    let inside = |path| folder.as_ref().join(path);
    std::os::unix::fs::symlink(inside("tools/ivy/bin/ivy_check"), inside("bin/ivy_check")).unwrap();
    folder.write(
        &format!("tools/ivy/{SITE}/easy-install.pth"),
        format!("import sys\n{}\n", inside("work").display()),
    );
    install(&folder, "work", "checkout");
    check(&folder, &[("PATH", "bin")], &[]).says(1, "checkout");
}

#[test]
fn the_nearest_file_wins() {
    let folder = Folder::with(&[("m.ivy", MODEL), ("tool/bin/ivy_check", "")]);
    let variables = [("PATH", "tool/bin"), ("VIRTUAL_ENV", "env")];
    for (prefix, label) in [
        ("home/.local", "of_user"),
        ("env", "of_environment"),
        ("tool", "of_checker"),
    ] {
        install(&folder, &format!("{prefix}/{SITE}"), label);
        check(&folder, &variables, &[]).says(1, label);
    }
    install(&folder, "named", "of_option");
    check(&folder, &variables, &["-I", "named/ivy/include"]).says(1, "of_option");
}

#[test]
fn an_installed_file_gets_the_embedded_order() {
    let folder = Folder::with(&[
        ("m.ivy", MODEL),
        (
            "site/ivy/include/1.7/extra.ivy",
            "#lang ivy\ninclude order\ninstance step : unbounded_sequence\n",
        ),
        ("site/ivy/include/1.7/order.ivy", "#lang ivy\nnot read\n"),
    ]);
    check(&folder, &[("PYTHONPATH", "site")], &[]).says(0, "safe");
}

#[test]
fn a_missing_file_gets_the_advice_that_fits() {
    let folder = Folder::with(&[("m.ivy", "#lang ivy1.7\ninclude misspelt\n")]);
    install(&folder, "site", "installed");
    let variables = [("PYTHONPATH", "site")];
    let run = check(&folder, &variables, &[]);
    run.says(2, "site/ivy/include/1.7");
    assert!(!(run.out + &run.err).contains("pip install"));

    // This installation is too old for the model.
    folder.write("m.ivy", "#lang ivy1.8\ninclude extra\n");
    check(&folder, &variables, &[]).says(2, "pip install ms-ivy");

    folder.write("m.ivy", "#lang ivy1.7\ninclude numbers\n");
    check(&folder, &variables, &[]).says(2, "needs `#lang ivy1.8`");
}

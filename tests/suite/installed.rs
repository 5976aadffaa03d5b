//! Includes that only an installed Ivy has, with mock installations.

use crate::run::{Folder, Run, command};

const MODEL: &str = "#lang ivy1.7\ninclude extra\n";
const SITE: &str = "lib/python3.10/site-packages";

/// Checks `m.ivy` with no variables but these, each of which names a folder in the mock.
fn check(folder: &Folder, variables: &[(&str, &str)], options: &[&str]) -> Run {
    let mut command = command(folder, &[&["check", "m.ivy"], options].concat());
    command.env_clear().env("HOME", folder.path("home"));
    for (name, path) in variables {
        command.env(name, folder.path(path));
    }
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
    /// The files of a mock are `program` and then an Ivy in `site`, and one variable is set.
    #[track_caller]
    fn is_found(site: &str, variable: (&str, &str), program: &str) {
        let folder = Folder::with(&[("m.ivy", MODEL), (program, "")]);
        check(&folder, &[variable], &[]).says(2, "pip install ms-ivy");
        install(&folder, site, "installed");
        check(&folder, &[variable], &[]).says(1, site);
    }

    let environment = format!("env/{SITE}");
    is_found(&environment, ("PATH", "env/bin"), "env/bin/ivy_check");
    is_found("target", ("PATH", "target/bin"), "target/bin/ivy_check");
    is_found("checkout", ("PYTHONPATH", "checkout"), "unused");
    is_found(&environment, ("VIRTUAL_ENV", "env"), "unused");
    is_found(&environment, ("CONDA_PREFIX", "env"), "unused");
    is_found(
        &format!("base/{SITE}"),
        ("PYTHONUSERBASE", "base"),
        "unused",
    );
    for below_home in [
        format!("home/.local/{SITE}"),
        "home/Library/Python/3.10/lib/python/site-packages".into(),
        format!("home/.pyenv/versions/3.10.4/{SITE}"),
    ] {
        is_found(&below_home, ("PATH", "bin"), "unused");
    }
    let system = "usr/local/lib/python3.11/dist-packages";
    is_found(system, ("PATH", "usr/bin"), "usr/bin/python3");
}

#[test]
fn links_lead_to_the_installation() {
    let folder = Folder::with(&[
        ("m.ivy", MODEL),
        ("tools/ivy/bin/ivy_check", ""),
        ("bin/other", ""),
    ]);
    std::os::unix::fs::symlink(
        folder.path("tools/ivy/bin/ivy_check"),
        folder.path("bin/ivy_check"),
    )
    .unwrap();
    folder.write(
        &format!("tools/ivy/{SITE}/easy-install.pth"),
        format!("import sys\n{}\n", folder.path("work").display()),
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

//! Scripts depend on the commands, flags, defaults and values, so a snapshot pins them.

use std::ffi::OsStr;

use clap::{Arg, Command};

fn describe(path: &str, command: &Command, lines: &mut Vec<String>) {
    let aliases = command.get_all_aliases().map(|alias| format!(" | {alias}"));
    lines.push(path.to_owned() + &aliases.collect::<String>());
    lines.extend(command.get_arguments().map(|arg| format!("    {}", argument(arg))));
    for below in command.get_subcommands().filter(|below| below.get_name() != "help") {
        describe(&format!("{path} {}", below.get_name()), below, lines);
    }
}

fn argument(arg: &Arg) -> String {
    let mut words = vec![arg.to_string()];
    words.extend(arg.get_short().map(|short| format!("-{short}")));
    words.extend(arg.get_all_aliases().into_iter().flatten().map(|alias| format!("--{alias}")));
    words.extend(arg.is_required_set().then(|| "required".to_owned()));
    words.extend(matches!(arg.get_action(), clap::ArgAction::Append).then(|| "repeats".to_owned()));
    words.extend(arg.get_value_delimiter().map(|delimiter| format!("split={delimiter}")));
    if arg.get_action().takes_values() {
        let defaults = arg.get_default_values().iter().map(|value| OsStr::display(value));
        words.extend(defaults.map(|value| format!("default={value}")));
        words
            .extend(arg.get_possible_values().iter().map(|value| format!("={}", value.get_name())));
    }
    // Where the code works a default out, only the help states it.
    let help = arg.get_help().map(ToString::to_string).unwrap_or_default();
    words.extend(help.find("[default").map(|at| help[at..].to_owned()));
    words.join(" ")
}

#[test]
fn the_command_line_is_pinned() {
    let mut grammar = tidecache_cli::grammar();
    grammar.build();
    let mut lines = Vec::new();
    describe("tidecache", &grammar, &mut lines);
    insta::assert_snapshot!(lines.join("\n"));
}

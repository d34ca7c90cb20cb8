//! Shell completions and the man page, both made from the commands' own help.

use std::io::{Write, stdout};

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::{Cli, Done};
use crate::settings::Settings;

pub fn completions(shell: Shell) -> Done {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "homevouch", &mut script);
    Ok(stdout().write_all(&script)?)
}

/// One page with every command, where the usual would be a page for each.
pub fn man_page() -> Done {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let (man, mut page, mut rest) = (Man::new(command.clone()), Vec::new(), Roff::new());
    for section in
        [Man::render_title, Man::render_name_section, Man::render_synopsis_section, Man::render_options_section]
    {
        section(&man, &mut page)?;
    }
    describe(&command, rest.control("SH", ["COMMANDS"]));
    rest.control("SH", ["ENVIRONMENT"]).text([roman(command.get_after_help().unwrap_or_default().to_string())]);
    let mut variables = Settings::variables();
    variables.sort();
    rest.control("PP", [])
        .text([roman("A key is the same name in lower case, without its prefix. docs/settings.md describes each.")]);
    rest.control("PP", []).control("nf", []).text([roman(variables.join("\n"))]).control("fi", []);
    rest.control("SH", ["EXIT STATUS"])
        .text([roman("0 if done, 1 if the answer is no or the work failed, 2 for a wrong call or wrong settings.")]);
    rest.to_writer(&mut page)?;
    Ok(stdout().write_all(&page)?)
}

fn describe(parent: &Command, page: &mut Roff) {
    for command in parent.get_subcommands() {
        if command.has_subcommands() {
            describe(command, page);
            continue;
        }
        let usage = command.clone().render_usage().to_string().replace("Usage: ", "");
        page.control("TP", []).text([bold(usage)]).text([roman(command.get_about().unwrap_or_default().to_string())]);
        page.control("RS", []);
        for argument in
            command.get_arguments().filter(|argument| !argument.is_global_set() && argument.get_id() != "help")
        {
            page.control("TP", [])
                .text([bold(argument.to_string())])
                .text([roman(argument.get_help().unwrap_or_default().to_string())]);
        }
        page.control("RE", []);
    }
}

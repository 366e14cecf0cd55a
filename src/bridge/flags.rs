//! Options arrive as the flags of a command, so that both have one meaning and one message.

use clap::{Args, Command};

use crate::error::{Result, bad_input};

/// Reads the flags of a command that takes results. The caller has those already.
pub fn parse<T: Args>(flags: &[String]) -> Result<T> {
    let command = T::augment_args(Command::new("spindmft").disable_help_flag(true));
    let words = ["spindmft", "RESULT"].into_iter().chain(flags.iter().map(String::as_str));
    command.try_get_matches_from(words).and_then(|matches| T::from_arg_matches(&matches)).map_err(|error| {
        let text = error.to_string();
        let cause = text.lines().take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
        let words = Vec::from_iter(cause.flat_map(str::split_whitespace));
        bad_input!("{}", words.join(" ").trim_start_matches("error: "))
    })
}

//! The `spindmft` command.

fn main() -> std::process::ExitCode {
    spindmft::command_line()
}

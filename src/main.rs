fn main() -> std::process::ExitCode {
    homevouch::run_command_line()
}

fn main() -> std::process::ExitCode {
    nitsd::exit_code("nitsd", nitsd::daemon::main())
}

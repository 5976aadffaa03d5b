//! The `trellis` command.

fn main() {
    trellis::cli::main()
}

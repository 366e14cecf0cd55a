#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_: &Arguments) -> crate::error::Result<super::common::Exit> {
    unimplemented!()
}

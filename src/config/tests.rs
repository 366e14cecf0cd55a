//! Any text gives a config or a message, and a resolved config reads back as itself.

use proptest::prelude::*;

use super::checked::Config;
use super::source::Source;
use crate::testing::seeded;

const KEYS: [&str; 16] = [
    "model.kind",
    "model.coupling",
    "model.field",
    "model.noise_variance",
    "model.tilt",
    "time.max",
    "time.steps",
    "sampling.samples",
    "sampling.error",
    "iteration.initial",
    "pulse.at",
    "pulse.every",
    "pulse.axis",
    "pulse.angle",
    "drive.amplitude",
    "sweep.model.field",
];
const VALUE: &str =
    r"-?[0-9]{1,3}([.,][0-9])?(e-?[0-9]{1,3})? ?(kHz|µs|deg|%|T|)|nan|magic|x|\[[0-9],[0-9],-?[0-9]\]|\PC{0,6}";

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn settings_never_panic_and_resolve_to_a_fixed_point(settings in prop::collection::vec((0..KEYS.len(), VALUE), 0..3)) {
        let base = "model.kind='dipolar'\ntime.max=2\npulse={at=1, axis='y', angle='90 deg'}";
        let mut source = Source::from_text(base, "".as_ref()).unwrap();
        let assigned = settings.iter().try_for_each(|(key, value)| source.assign(&format!("{}={value}", KEYS[*key])));
        if let Ok(config) = assigned.and_then(|()| source.point(0)) {
            prop_assert_eq!(Config::from_toml(&config.to_toml()).unwrap().resolved, config.resolved);
        }
    }

    #[test]
    fn stray_text_is_refused(text in "[\\[\\]=\"',.a-z0-9é“ \n]{0,40}") {
        prop_assert!(matches!(Config::from_toml(&text), Err(crate::error::Error::Input(_))));
    }
}

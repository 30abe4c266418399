//! Enums that users choose by name.

/// Gives a field-less enum `Display`, `FromStr` and a list of its `NAMES`.
#[macro_export]
macro_rules! named {
    ($type:ty, $what:literal, [$($variant:ident = $name:literal),+ $(,)?]) => {
        impl $type {
            /// The names that `parse` takes and `to_string` gives.
            pub const NAMES: &[&str] = &[$($name),+];
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => $name),+ })
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::invalid(format!("there is no {} `{name}`; choose from {}", $what, Self::NAMES.join(", ")))),
                }
            }
        }
    };
}

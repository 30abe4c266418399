pub mod augment; pub mod cache; pub mod checkpoint; pub mod corpus; pub mod example; pub mod member; pub mod progress; pub mod recipe;

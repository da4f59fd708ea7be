//! Where recordings and pictures go.

use std::{
    fs,
    path::{Path, PathBuf},
};

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::private_file::{self, cannot_write};
use tooljig_schema_core::names;

#[derive(Deserialize, JsonSchema)]
pub(super) struct Output {
    /// The file, whose ending picks the format [default: a new one in this folder]
    #[schemars(extend("short" = "o", "x-value-name" = "FILE"))]
    output: Option<String>,
}

/// A place that has been found writable, before anything is paid for.
pub(super) struct Destination {
    folder: PathBuf,
    /// Without one, a file is named after its content.
    name: Option<PathBuf>,
    may_replace: bool,
}

impl Destination {
    /// The file that the user names, else the working directory. A folder may be named too.
    pub(super) fn of_user(Output { output }: Output, context: &Context) -> Result<Self, Problem> {
        let path = context.cwd().join(output.unwrap_or_default());
        let ends_like_a_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        match (path.parent(), path.file_name()) {
            (Some(folder), Some(name)) if !path.is_dir() && !ends_like_a_folder => {
                Self::new(folder, Some(name.into()))
            }
            _ => Self::new(&path, None),
        }
    }

    /// A new file in `folder`. If `name` is taken there, it is named after its content.
    pub(super) fn new_in(folder: &Path, name: Option<&Path>) -> Result<Self, Problem> {
        Ok(Self { may_replace: false, ..Self::new(folder, name.map(Path::to_owned))? })
    }

    fn new(folder: &Path, name: Option<PathBuf>) -> Result<Self, Problem> {
        tempfile::tempfile_in(folder).map_err(|error| {
            Problem::new(Code::InvalidInput, format!("cannot write in {}", folder.display()))
                .because(error.kind())
                .with_hint("give another --output")
        })?;
        Ok(Self { folder: folder.to_owned(), name, may_replace: true })
    }

    /// The format that is `asked_for`, else the one of `formats` that its name ends in.
    pub(super) fn format(
        &self,
        asked_for: Option<String>,
        formats: &[&str],
    ) -> Result<Option<String>, Problem> {
        let ending = self.name.as_deref().and_then(Path::extension);
        let Some(ending) = ending else { return Ok(asked_for) };
        let format = ending.to_string_lossy().to_lowercase().replace("jpg", "jpeg");
        match (asked_for, formats.contains(&format.as_str())) {
            (Some(other), true) if other != format => {
                let what = format!("the format is {other}, but the file's name says {format}");
                return Err(Problem::new(Code::InvalidInput, what)
                    .with_hint(format!("end its name in .{other}, or leave out the format")));
            }
            (_, true) => return Ok(Some(format)),
            (Some(asked_for), false) => return Ok(Some(asked_for)),
            (None, false) => {}
        }
        let known = names::one_of(formats.iter().map(|format| format!(".{format}")));
        Err(Problem::new(Code::InvalidInput, format!("no .{format} file can be made"))
            .with_hint(format!("end its name in {known}, or give the format")))
    }

    /// Writes the file that is number `at` of several, from 0, and gives its path.
    pub(super) fn write(&self, at: usize, bytes: &[u8], format: &str) -> Result<String, Problem> {
        let numbered = |name: &PathBuf| {
            let stem = name.file_stem().unwrap_or_default().to_string_lossy();
            let numbered = PathBuf::from(format!("{stem}-{}", at + 1));
            numbered.with_added_extension(name.extension().unwrap_or_default())
        };
        let name =
            self.name.as_ref().map(|name| if at == 0 { name.clone() } else { numbered(name) });
        let is_free = |path: &PathBuf| self.may_replace || fs::File::create_new(path).is_ok();
        let by_content =
            || self.folder.join(format!("{:.12}.{format}", private_file::name_for(bytes)));
        let path =
            name.map(|name| self.folder.join(name)).filter(is_free).unwrap_or_else(by_content);
        fs::write(&path, bytes).map_err(|error| cannot_write(&path, error))?;
        Ok(path.to_string_lossy().into_owned())
    }
}

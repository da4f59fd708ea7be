//! Values from the environment and from config files.

use std::path::{Path, PathBuf};

use tooljig_schema_core::{Code, Fault, Input, Problem, Shape, Step, document};

use crate::{Context, keywords::Keywords};

/// Where a program's config files are, and how they combine.
///
/// For the stem `app` they are `./.config/app.yaml` and `./.config/app/config.yaml`, then the same
/// two under `$XDG_CONFIG_HOME` or `~/.config`. Each may end in `.yaml`, `.yml` or `.json`.
#[derive(Debug, Clone)]
pub struct ConfigFiles {
    stem: String,
    merged: bool,
}

impl ConfigFiles {
    /// All the files that exist, merged at every depth; the project's win over the user's.
    pub fn merged(stem: impl Into<String>) -> Self {
        Self { stem: stem.into(), merged: true }
    }

    /// Only the first file that exists and can be read.
    pub fn first_found(stem: impl Into<String>) -> Self {
        Self { stem: stem.into(), merged: false }
    }

    /// The paths that are tried, the strongest first.
    pub fn paths(&self, context: &Context) -> Vec<PathBuf> {
        let xdg = context.var("XDG_CONFIG_HOME").map(PathBuf::from).filter(|dir| dir.is_absolute());
        let user = xdg.or_else(|| Some(context.home()?.join(".config")));
        let mut folders = vec![context.cwd().join(".config")];
        folders.extend(user.filter(|user| !folders.contains(user)));
        let names = [self.stem.clone(), format!("{}/config", self.stem)];
        let files = names.map(|name| ["yaml", "yml", "json"].map(|end| format!("{name}.{end}")));
        folders.iter().flat_map(|dir| files.as_flattened().iter().map(|f| dir.join(f))).collect()
    }

    fn read(&self, context: &Context) -> Vec<Layer> {
        let readable = self.paths(context).into_iter().filter_map(|path| {
            let input = read(&path).inspect_err(|problem| context.warn(problem)).ok()??;
            Some(Layer { source: path.display().to_string(), input })
        });
        readable.take(if self.merged { usize::MAX } else { 1 }).collect()
    }
}

/// What lies beneath one caller's arguments.
pub(crate) struct Layers<'c> {
    pub(crate) context: &'c Context,
    /// The strongest first.
    files: Vec<Layer>,
}

/// The values of one variable or file.
#[derive(Clone)]
pub(crate) struct Layer {
    source: String,
    input: Input,
}

impl<'c> Layers<'c> {
    pub(crate) fn read(config: Option<&ConfigFiles>, context: &'c Context) -> Self {
        Self { context, files: config.map(|files| files.read(context)).unwrap_or_default() }
    }

    /// What they hold for `shape`, the strongest first. Keys of a file that it does not know are
    /// another command's.
    pub(crate) fn of(&self, shape: &Shape) -> Vec<Layer> {
        let mut files = self.files.clone();
        files.iter_mut().for_each(|file| file.input.keep_known(shape));
        environment(shape, self.context).into_iter().chain(files).collect()
    }
}

/// Lays `input` over `layers`.
pub(crate) fn stack(input: Input, layers: &[Layer]) -> Input {
    layers.iter().fold(input, |input, layer| input.over(layer.input.clone()))
}

/// `fault` with the variable or file that its value is from, unless the caller has `given` it.
pub(crate) fn with_source(mut fault: Fault, given: &Input, layers: &[Layer]) -> Fault {
    let layer = layers.iter().find(|layer| layer.input.gives(&fault.path));
    if let Some(layer) = layer.filter(|_| !given.gives(&fault.path)) {
        fault.message += &format!(" (from {})", layer.source);
    }
    fault
}

fn read(path: &Path) -> Result<Option<Input>, Problem> {
    if !path.is_file() {
        return Ok(None);
    }
    let problem = match document::read(path) {
        Ok(file) if file.is_object() => return Ok(Some(file)),
        Err(document::Error::NotOne(0)) => return Ok(None),
        Ok(_) => "it must hold an object".to_owned(),
        Err(error) => error.into_problem(Code::Config, "").why.unwrap_or_default(),
    };
    Err(Problem::new(Code::Config, format!("skipped {}", path.display())).because(problem))
}

/// The variables that fields name with `env`. A field's own is stronger than its object's.
fn environment(shape: &Shape, context: &Context) -> Vec<Layer> {
    let layers = shape.certain_parts().into_iter().rev().filter_map(|(path, field)| {
        let in_array = path.iter().any(|step| matches!(step, Step::Index(_)));
        let name = field.env().filter(|_| !in_array)?;
        let mut input = Input::object();
        input.set(&path, Input::word(context.var(name)?));
        Some(Layer { source: format!("the variable {name}"), input })
    });
    layers.collect()
}

//! A file that is checked before a run, and replaced only once the run has succeeded.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::failure::Failure;

pub struct OutputFile {
    path: PathBuf,
    /// The draft and the file that it will replace. A pipe or a device is written directly.
    draft: Option<(TempPath, PathBuf)>,
}

impl OutputFile {
    /// Also returns the file to write to. `inputs` are refused as outputs.
    pub fn create(path: &Path, inputs: &[&Path]) -> Result<(Self, File), Failure> {
        let target = resolve(path);
        if path == Path::new("-") {
            let problem = "standard output is for the result; give the output file a name";
            return Err(Failure::Usage(problem.to_owned()));
        } else if target.is_file() && inputs.iter().any(|input| Self::is_same(input, path)) {
            let problem = format!("{path:?} is an input of this run; write to another path");
            return Err(Failure::Usage(problem));
        }
        let mut output = Self { path: path.to_owned(), draft: None };
        let file = output.open(target).map_err(|cause| output.failure(cause))?;
        Ok((output, file))
    }

    pub fn is_same(one: &Path, other: &Path) -> bool {
        resolve(one) == resolve(other)
    }

    fn open(&mut self, target: PathBuf) -> io::Result<File> {
        let permissions = match File::options().write(true).open(&self.path) {
            Ok(existing) if !existing.metadata()?.is_file() => return Ok(existing),
            Ok(existing) => Some(existing.metadata()?.permissions()),
            // Creating it shows that the name is one that a file can have.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                File::create_new(&target).and_then(|_| fs::remove_file(&target))?;
                None
            }
            Err(error) => return Err(error),
        };
        let folder = target.parent().unwrap_or(Path::new("."));
        // A process that is killed leaves its draft, so the name says what it is.
        let mut draft = tempfile::Builder::new();
        draft.prefix("timeshare-").suffix(".partial");
        let draft = draft.make_in(folder, |path| File::create_new(path))?;
        let (file, draft) = draft.into_parts();
        permissions.map_or(Ok(()), |permissions| file.set_permissions(permissions))?;
        self.draft = Some((draft, target));
        Ok(file)
    }

    pub fn failure(&self, cause: io::Error) -> Failure {
        Failure::Unwritable { path: self.path.clone(), cause }
    }

    /// Puts what was written in place. Without this call the path is left as it was.
    pub fn commit(mut self) -> Result<(), Failure> {
        let Some((draft, target)) = self.draft.take() else { return Ok(()) };
        draft.persist(target).map_err(|failed| self.failure(failed.error))
    }
}

/// Following links keeps them, and shows one file under two names for what it is.
fn resolve(path: &Path) -> PathBuf {
    let in_folder = || {
        let folder = fs::canonicalize(std::path::absolute(path).ok()?.parent()?).ok()?;
        let names_a_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        path.file_name().filter(|_| !names_a_folder).map(|name| folder.join(name))
    };
    fs::canonicalize(path).ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
}

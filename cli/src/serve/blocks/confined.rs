//! A read-only directory that symbolic links cannot lead out of, as they can `LocalFileSystem`.

use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, fs, io};

use futures_util::stream::{self, BoxStream, StreamExt, TryStreamExt};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{
    CopyOptions, Error, GetOptions, GetResult, ListResult, MultipartUpload, ObjectMeta,
    ObjectStore, PutMultipartOptions, PutOptions, PutPayload, PutResult, Result,
};
use tokio::task::spawn_blocking;

#[derive(Clone, Debug)]
pub(super) struct ConfinedDirectory {
    /// Canonical.
    root: Arc<PathBuf>,
    files: LocalFileSystem,
}

impl ConfinedDirectory {
    pub(super) fn new(root: &std::path::Path) -> io::Result<Self> {
        let root = root.canonicalize()?;
        if !root.is_dir() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        Ok(Self { files: LocalFileSystem::new_with_prefix(&root)?, root: Arc::new(root) })
    }

    fn join(&self, location: &Path) -> PathBuf {
        self.root.join(location.as_ref())
    }

    /// Where `location` really is, if that is inside the root.
    fn resolve(&self, location: &Path) -> Option<PathBuf> {
        self.join(location).canonicalize().ok().filter(|real| real.starts_with(&*self.root))
    }

    /// Only regular files count: opening a pipe would block for good.
    fn holds_file(&self, location: &Path) -> bool {
        self.resolve(location).is_some_and(|real| real.is_file())
    }

    /// Catches a link that was swapped between the check and the opening.
    #[cfg(target_os = "linux")]
    fn has_escaped(&self, result: &GetResult) -> bool {
        use std::os::fd::AsRawFd;

        let object_store::GetResultPayload::File(file, _) = &result.payload else { return false };
        let opened = fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd()));
        opened.is_ok_and(|real| !real.starts_with(&*self.root))
    }

    #[cfg(not(target_os = "linux"))]
    fn has_escaped(&self, _: &GetResult) -> bool {
        false
    }

    async fn off_thread<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<T> {
        let this = self.clone();
        Ok(spawn_blocking(move || work(&this)).await?)
    }
}

#[async_trait::async_trait]
impl ObjectStore for ConfinedDirectory {
    async fn get_opts(&self, location: &Path, options: GetOptions) -> Result<GetResult> {
        // The same answer whether or not a file outside exists.
        let absent = || Error::NotFound {
            path: location.to_string(),
            source: "no such file in the origin".into(),
        };
        let checked = location.clone();
        if !self.off_thread(move |this| this.holds_file(&checked)).await? {
            return Err(absent());
        }
        let result = self.files.get_opts(location, options).await?;
        if self.has_escaped(&result) { Err(absent()) } else { Ok(result) }
    }

    /// Like `find`, it does not descend into links to directories.
    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        let directory = prefix.cloned().unwrap_or_default();
        if self.off_thread(move |this| this.resolve(&directory)).await?.is_none() {
            return Ok(ListResult {
                common_prefixes: Vec::new(),
                objects: Vec::new(),
                extensions: Default::default(),
            });
        }
        let mut found = self.files.list_with_delimiter(prefix).await?;
        self.off_thread(|this| {
            found.objects.retain(|object| this.holds_file(&object.location));
            found.common_prefixes.retain(|directory| {
                fs::symlink_metadata(this.join(directory)).is_ok_and(|entry| entry.is_dir())
            });
            found
        })
        .await
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        let start = (self.clone(), vec![prefix.cloned().unwrap_or_default()]);
        let directories = stream::try_unfold(start, |(this, mut pending)| async move {
            let Some(directory) = pending.pop() else { return Ok::<_, Error>(None) };
            let found = this.list_with_delimiter(Some(&directory)).await?;
            pending.extend(found.common_prefixes);
            Ok(Some((stream::iter(found.objects).map(Ok), (this, pending))))
        });
        directories.try_flatten().boxed()
    }

    async fn put_opts(&self, _: &Path, _: PutPayload, _: PutOptions) -> Result<PutResult> {
        Err(read_only())
    }

    async fn put_multipart_opts(
        &self,
        _: &Path,
        _: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        Err(read_only())
    }

    fn delete_stream(
        &self,
        locations: BoxStream<'static, Result<Path>>,
    ) -> BoxStream<'static, Result<Path>> {
        locations.map(|_| Err(read_only())).boxed()
    }

    async fn copy_opts(&self, _: &Path, _: &Path, _: CopyOptions) -> Result<()> {
        Err(read_only())
    }
}

fn read_only() -> Error {
    Error::NotSupported { source: "the origin is read-only".into() }
}

impl fmt::Display for ConfinedDirectory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.files.fmt(f)
    }
}

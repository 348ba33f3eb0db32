//! The store that `--origin` names.

use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::path::Path;
use object_store::prefix::PrefixStore;
use object_store::{ObjectStore, RetryConfig};
use reqwest::Url;

use super::confined::ConfinedDirectory;
use crate::error::Error;

#[derive(Debug, clap::Args)]
pub(super) struct OriginArgs {
    /// file:///DIRECTORY, or s3://BUCKET[/PREFIX] with the usual AWS_ variables
    #[arg(long, value_name = "URL")]
    origin: String,
    /// Let an S3 origin take its credentials from the instance metadata service
    #[arg(long)]
    instance_credentials: bool,
}

impl OriginArgs {
    pub(super) fn connect(&self) -> Result<Arc<dyn ObjectStore>, Error> {
        let url = Url::parse(&self.origin).ok();
        // Ignoring part of the URL would serve more of the origin than was meant.
        match url.filter(|url| url.query().is_none() && url.fragment().is_none()) {
            Some(url) if url.scheme() == "file" => directory(&url),
            Some(url) if url.scheme() == "s3" && url.has_host() => self.bucket(&url),
            _ => Err(Error::Usage(format!(
                "--origin {}: expected file:///DIRECTORY or s3://BUCKET[/PREFIX], \
                 with any ? or # percent-encoded",
                self.origin
            ))),
        }
    }

    fn bucket(&self, url: &Url) -> Result<Arc<dyn ObjectStore>, Error> {
        // A client is waiting, and can try again itself.
        let retry = RetryConfig {
            max_retries: 3,
            retry_timeout: Duration::from_secs(30),
            ..RetryConfig::default()
        };
        let builder = AmazonS3Builder::from_env()
            .with_bucket_name(url.host_str().unwrap_or_default())
            .with_retry(retry);
        if !self.instance_credentials && !has_credentials(&builder) {
            return Err(Error::Usage(format!(
                "{url}: no credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
                 set AWS_SKIP_SIGNATURE=true for a public bucket, or give --instance-credentials"
            )));
        }
        let prefix = Path::from_url_path(url.path()).map_err(Error::failed(url))?;
        Ok(Arc::new(PrefixStore::new(builder.build().map_err(Error::failed(url))?, prefix)))
    }
}

/// Whether the builder would do without the instance metadata service, its last resort.
fn has_credentials(builder: &AmazonS3Builder) -> bool {
    let has = |key| builder.get_config_value(&key).is_some();
    has(Key::AccessKeyId)
        || has(Key::WebIdentityTokenFile) && has(Key::RoleArn)
        || has(Key::ContainerCredentialsRelativeUri)
        || has(Key::ContainerCredentialsFullUri) && has(Key::ContainerAuthorizationTokenFile)
        || builder.get_config_value(&Key::SkipSignature).is_some_and(|skip| skip == "true")
}

fn directory(url: &Url) -> Result<Arc<dyn ObjectStore>, Error> {
    let path = url.to_file_path().map_err(|()| {
        Error::Usage(format!("--origin {url}: the path must be absolute, as in file:///srv/data"))
    })?;
    let context = format!("cannot open the origin {}", path.display());
    Ok(Arc::new(ConfinedDirectory::new(&path).map_err(Error::failed(context))?))
}

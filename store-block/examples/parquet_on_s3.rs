//! Reads a Parquet file from S3 twice through the cache. The second read downloads nothing.
//!
//! The example starts its own S3 server on loopback, so it needs no account:
//! `cargo run -p tidecache-store-block --example parquet_on_s3`

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use bytes::Bytes;
use hyper::service::{Service, service_fn};
use object_store::aws::{AmazonS3, AmazonS3Builder};
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt};
use parquet::data_type::Int64Type;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::file::writer::SerializedFileWriter;
use parquet::record::RowAccessor;
use parquet::schema::parser::parse_message_type;
use tidecache_store_block::BlockStore;
use tokio::runtime::Handle;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const ROW_GROUPS: i64 = 4;
const ROWS_PER_GROUP: i64 = 50_000;

#[tokio::main]
async fn main() -> Result<()> {
    let (bucket_dir, cache_dir) = (tempfile::tempdir()?, tempfile::tempdir()?);
    let (s3, downloads) = start_s3(bucket_dir.path()).await?;
    let path = Path::from("sales/2026.parquet");
    s3.put(&path, parquet_file()?.into()).await?;

    let store = BlockStore::builder(Arc::new(s3)).root(cache_dir.path(), 64 << 20).open().await?;

    for (read, should_download) in [("first", true), ("second", false)] {
        let total = sum_amounts(Arc::new(store.clone()), &path).await?;
        store.settle().await;
        let requests = downloads.swap(0, SeqCst);
        println!("{read} read: total {total}, {requests} GET requests to S3");
        assert_eq!(total, (0..ROW_GROUPS * ROWS_PER_GROUP).sum::<i64>());
        assert_eq!(requests > 0, should_download);
    }
    Ok(store.save().await?)
}

/// The query. It takes any `ObjectStore`, and knows nothing of the cache.
async fn sum_amounts(store: Arc<dyn ObjectStore>, path: &Path) -> Result<i64> {
    let file = RemoteFile {
        size: store.head(path).await?.size,
        path: path.clone(),
        runtime: Handle::current(),
        store,
    };
    let scan = move || {
        let reader = SerializedFileReader::new(file)?;
        reader.get_row_iter(None)?.map(|row| Ok(row?.get_long(0)?)).sum()
    };
    tokio::task::spawn_blocking(scan).await?
}

/// Serves Parquet's blocking reader with range requests. With Arrow, use its async reader instead.
struct RemoteFile {
    store: Arc<dyn ObjectStore>,
    path: Path,
    size: u64,
    runtime: Handle,
}

impl Length for RemoteFile {
    fn len(&self) -> u64 {
        self.size
    }
}

impl ChunkReader for RemoteFile {
    type T = std::io::Cursor<Bytes>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        // Only page headers and the footer's tail are read this way, and ours are far shorter.
        self.get_bytes(start, 8 << 10).map(std::io::Cursor::new)
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        let range = start..start + length as u64;
        self.runtime
            .block_on(self.store.get_range(&self.path, range))
            .map_err(|error| ParquetError::External(error.into()))
    }
}

fn parquet_file() -> Result<Vec<u8>> {
    let schema = parse_message_type("message sale { required int64 amount; }")?;
    let mut file = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::default())?;
    for first in (0..ROW_GROUPS).map(|group| group * ROWS_PER_GROUP) {
        let amounts: Vec<i64> = (first..first + ROWS_PER_GROUP).collect();
        let mut group = file.next_row_group()?;
        let mut column = group.next_column()?.ok_or("the schema has no column")?;
        column.typed::<Int64Type>().write_batch(&amounts, None, None)?;
        column.close()?;
        group.close()?;
    }
    Ok(file.into_inner()?)
}

/// Serves `dir` as S3 on loopback. Returns a client, and the server's count of GET requests.
async fn start_s3(dir: &std::path::Path) -> Result<(AmazonS3, Arc<AtomicU64>)> {
    let (bucket, key, secret) = ("lake", "example-key", "example-secret");
    std::fs::create_dir(dir.join(bucket))?;
    let files = s3s_fs::FileSystem::new(dir).map_err(|error| format!("{error:?}"))?;
    let mut builder = s3s::service::S3ServiceBuilder::new(files);
    builder.set_auth(s3s::auth::SimpleAuth::from_single(key, secret));
    let s3 = builder.build();

    let downloads = Arc::new(AtomicU64::new(0));
    let counter = downloads.clone();
    let service = service_fn(move |request: hyper::Request<hyper::body::Incoming>| {
        counter.fetch_add(u64::from(request.method() == hyper::Method::GET), SeqCst);
        Service::call(&s3, request)
    });
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let endpoint = format!("http://{}", listener.local_addr()?);
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let socket = hyper_util::rt::TokioIo::new(socket);
            let http = hyper::server::conn::http1::Builder::new();
            tokio::spawn(http.serve_connection(socket, service.clone()));
        }
    });

    // The HTTP client wants a TLS provider even for plain HTTP. An error means that it has one.
    #[allow(deprecated, reason = "no TLS is spoken here, and ring builds faster than aws-lc")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let client = AmazonS3Builder::new()
        .with_endpoint(endpoint)
        .with_allow_http(true)
        .with_region("us-east-1")
        .with_bucket_name(bucket)
        .with_access_key_id(key)
        .with_secret_access_key(secret)
        .build()?;
    Ok((client, downloads))
}

#[test]
fn the_second_read_downloads_nothing() -> Result<()> {
    main()
}

use hdfs_native::HdfsError;
use wharf_core::{Error, ErrorKind};

pub(crate) fn describe(error: HdfsError, cluster: &str) -> Error {
    use ErrorKind::*;
    let kind = match &error {
        HdfsError::FileNotFound(_) => return NotFound.into(),
        HdfsError::AlreadyExists(_) => return AlreadyExists.into(),
        HdfsError::RPCError(class, message) | HdfsError::FatalRPCError(class, message) => {
            return refusal(class, message);
        }
        HdfsError::IOError(cause) => {
            return Error::new(Unavailable, format!("cannot reach {cluster}: {cause}"))
                .with_hint("check the name node's address");
        }
        HdfsError::DataTransferError(_) | HdfsError::BlocksNotFound(_) => Unavailable,
        HdfsError::ChecksumError => InvalidData,
        HdfsError::IsADirectoryError(_) => IsADirectory,
        HdfsError::InvalidPath(_) => InvalidName,
        HdfsError::InvalidArgument(_)
        | HdfsError::UrlParseError(_)
        | HdfsError::XmlParseError(_) => InvalidInput,
        HdfsError::UnsupportedFeature(_) | HdfsError::UnsupportedErasureCodingPolicy(_) => {
            Unsupported
        }
        HdfsError::SASLError(_) | HdfsError::GSSAPIError(..) | HdfsError::NoSASLMechanism => {
            Unauthenticated
        }
        _ => Other,
    };
    Error::new(kind, format!("{error}: {error:?}"))
}

/// The name node answers with a Java exception and its stack.
fn refusal(class: &str, message: &str) -> Error {
    use ErrorKind::*;
    let class = class.rsplit('.').next().unwrap_or(class);
    let kind = match class {
        "FileNotFoundException" | "ParentNotDirectoryException" => return NotFound.into(),
        // That is how it says that a parent is a file.
        "AccessControlException" if message.contains("is not a directory") => {
            return NotFound.into();
        }
        "AccessControlException" => PermissionDenied,
        "PathIsNotEmptyDirectoryException" => DirectoryNotEmpty,
        "InvalidPathException" => InvalidName,
        "SafeModeException"
        | "StandbyException"
        | "RetriableException"
        | "NotReplicatedYetException" => Unavailable,
        _ if class.ends_with("QuotaExceededException") => StorageFull,
        _ => Other,
    };
    Error::new(
        kind,
        format!("the name node answered {class}: {}", message.lines().next().unwrap_or("")),
    )
    .with_code(class)
}

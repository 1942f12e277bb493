//! Parses the ARN of an access point, which can stand in place of a bucket's name.
//!
//! See <https://docs.aws.amazon.com/AmazonS3/latest/userguide/access-points-naming.html>.

use wharf_core::{Error, ErrorKind, Result};

#[derive(Debug)]
pub(crate) struct AccessPoint {
    pub region: String,
    /// The first label of its host name: its own name, a `-`, and the account's ID.
    pub label: String,
    /// The ARN in its standard form, with a `/` before the name.
    pub arn: String,
}

impl AccessPoint {
    /// Parses `arn:aws:s3:REGION:ACCOUNT:accesspoint/NAME`. The last separator may also be a `:`.
    pub fn parse(text: &str) -> Result<Self> {
        let fields: Vec<_> = text.split([':', '/']).collect();
        let ["arn", partition, service, region, account, kind, name] = fields[..] else {
            return Err(malformed());
        };
        if service != "s3" || region.is_empty() {
            let message = "only the ARN of a regional S3 access point is supported, \
                           and not Multi-Region, Object Lambda or Outposts";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        // These become part of a host name, so they must not be able to change the host.
        let is_label = |text: &str| {
            !text.is_empty()
                && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };
        if kind != "accesspoint" || ![partition, region, account, name].into_iter().all(is_label) {
            return Err(malformed());
        }
        Ok(Self {
            region: region.to_owned(),
            label: format!("{name}-{account}"),
            arn: format!("arn:{partition}:s3:{region}:{account}:accesspoint/{name}"),
        })
    }
}

fn malformed() -> Error {
    Error::invalid_input(
        "the ARN of an access point must have the form arn:aws:s3:REGION:ACCOUNT:accesspoint/NAME",
    )
}

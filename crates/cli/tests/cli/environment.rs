//! The clouds' usual variables and files. Every address in them is a mock on loopback.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use serde_json::json;
use wharf_tests::server::{Reply, Server};
use wharf_tests::{MIB, noise, script};

use crate::shell::Shell;

/// Serves every file as the `Authorization` header that it was asked for with.
fn echo() -> Server {
    Server::start(|request, _| Reply::new(200, request.header("authorization")))
}

fn role_keys(id: &str) -> Reply {
    let keys = json!({
        "Code": "Success", "AccessKeyId": id, "SecretAccessKey": "s", "Token": "t", "Expiration": "2099-01-01T00:00:00Z",
    });
    Reply::new(200, keys.to_string())
}

#[track_caller]
fn signs_as(shell: &Shell, options: &str, id: &str, region: &str) {
    let header = shell.ok(&format!("cat s3://b/a{options}"));
    assert!(
        header.contains(&format!("Credential={id}/")) && header.contains(&format!("/{region}/s3/")),
        "{header}"
    );
}

#[test]
fn missing_credentials_say_what_to_set() {
    let shell = Shell::new().fill(&["a"]);
    shell.fails("ls s3://b", 1, "set AWS_ACCESS_KEY_ID");
    shell.fails("cp a s3://b/a", 1, "set AWS_ACCESS_KEY_ID");
    shell.fails("ls -o profile=typo s3://b", 1, "typo");
    shell.fails("ls az://box", 1, "set AZURE_STORAGE_CONNECTION_STRING");
    let partial =
        shell.with("AZURE_CLIENT_SECRET", "s").with("AZURE_AUTHORITY_HOST", "http://127.0.0.1:1");
    partial.fails("ls az://box", 1, "set AZURE_TENANT_ID");
}

#[test]
fn s3_options_win_over_variables_and_variables_over_files() {
    let server = echo();
    let shell = Shell::new().with("AWS_ENDPOINT_URL_S3", &server.url);
    shell.write(
        ".aws/credentials",
        "[default]\naws_access_key_id = filed\naws_secret_access_key = s\n",
    );
    shell.write(
        "keys.json",
        json!({ "Version": 1, "AccessKeyId": "helper", "SecretAccessKey": "s" }).to_string(),
    );
    shell.write(".aws/config", "[default]\nregion = eu-west-1\n[profile other]\nregion = eu-west-2\ncredential_process = cat keys.json\n");
    signs_as(&shell, "", "filed", "eu-west-1");
    let shell = shell.with("AWS_PROFILE", "other");
    signs_as(&shell, "", "helper", "eu-west-2");
    let shell = shell.with_aws_keys().with("AWS_REGION", "eu-west-3");
    signs_as(&shell, "", "wharf-test", "eu-west-3");
    signs_as(&shell, " -o profile=default -o region=auto", "filed", "auto");
    signs_as(&shell, " -o access_key_id=given -o secret_access_key=s", "given", "eu-west-3");
    assert_eq!(shell.ok("cat -o anonymous=true s3://b/a"), "");
}

#[test]
fn s3_takes_the_role_of_a_web_identity_or_an_instance() {
    let server = echo();
    let mock = Server::start(|request, _| match request.method.as_str() {
        "POST" => Reply::new(
            200,
            "<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials>\
             <AccessKeyId>federated</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>\
             <Expiration>2099-01-01T00:00:00Z</Expiration></Credentials></AssumeRoleWithWebIdentityResult>\
             </AssumeRoleWithWebIdentityResponse>",
        ),
        "PUT" => Reply::new(200, "token").with("x-aws-ec2-metadata-token-ttl-seconds", 21_600),
        _ if request.target.ends_with("/security-credentials/") => Reply::new(200, "role"),
        _ => role_keys("instance"),
    });
    let shell = Shell::new()
        .with("AWS_ENDPOINT_URL_S3", &server.url)
        .with("AWS_ENDPOINT_URL_STS", &mock.url)
        .with("AWS_EC2_METADATA_SERVICE_ENDPOINT", &mock.url);
    shell.fails("cat s3://b/a", 1, "no AWS credentials");
    assert!(mock.requests().is_empty());
    let shell = shell.with("AWS_EC2_METADATA_DISABLED", "false");
    signs_as(&shell, "", "instance", "us-east-1");
    let shell = shell
        .fill(&["jwt"])
        .with("AWS_WEB_IDENTITY_TOKEN_FILE", "jwt")
        .with("AWS_ROLE_ARN", "arn:aws:iam::1:role/r");
    signs_as(&shell, "", "federated", "us-east-1");
}

#[test]
fn s3_renews_keys_that_expire_during_an_upload_once() {
    let container = Server::start(|_, index| role_keys(&format!("key{index}")));
    let accepted = AtomicUsize::new(0);
    let service = Server::start(move |request, _| {
        let root = if request.target.ends_with("uploads=") { "Initiate" } else { "Complete" };
        match request.method.as_str() {
            "PUT"
                if request.header("authorization").contains("=key0/")
                    && accepted.fetch_add(1, SeqCst) > 0 =>
            {
                script::error(400, "ExpiredToken")
            }
            "PUT" => Reply::new(200, "").with("etag", "\"p\""),
            _ => Reply::new(
                200,
                format!(
                    "<{root}MultipartUploadResult><UploadId>u</UploadId></{root}MultipartUploadResult>"
                ),
            ),
        }
    });
    let shell = Shell::new()
        .with("AWS_ENDPOINT_URL", &service.url)
        .with("AWS_CONTAINER_CREDENTIALS_FULL_URI", &container.url);
    shell.write("large", noise(1, 33 * MIB));
    shell.ok("cp large s3://b/");
    assert_eq!(container.requests().len(), 2);
}

#[test]
fn azure_reads_its_usual_variables() {
    let server = echo();
    let authority = Server::start(|request, _| {
        let token = match () {
            () if request.header("x-identity-header") == "proof" => "app-service",
            () if request.text().contains("client_assertion=jwt") => "workload",
            () => "principal",
        };
        Reply::new(200, json!({ "access_token": token, "expires_on": "4000000000" }).to_string())
    });
    let mut shell = Shell::new()
        .fill(&["jwt"])
        .with("AZURE_STORAGE_ENDPOINT", &server.url)
        .with("AZURE_STORAGE_ACCOUNT", "one")
        .with("AZURE_AUTHORITY_HOST", &authority.url)
        .with("AZURE_TENANT_ID", "t")
        .with("AZURE_CLIENT_ID", "c")
        .with("IDENTITY_HEADER", "proof");
    let string = format!("AccountName=two;AccountKey=a2V5;BlobEndpoint={}", server.url);
    let in_rising_precedence = [
        ("IDENTITY_ENDPOINT", &*authority.url, "Bearer app-service"),
        ("AZURE_FEDERATED_TOKEN_FILE", "jwt", "Bearer workload"),
        ("AZURE_CLIENT_SECRET", "s", "Bearer principal"),
        ("AZURE_STORAGE_KEY", "a2V5", "SharedKey one:"),
        ("AZURE_STORAGE_CONNECTION_STRING", &string, "SharedKey two:"),
    ];
    for (name, value, expected) in in_rising_precedence {
        shell = shell.with(name, value);
        assert!(shell.ok("cat az://box/a").starts_with(expected), "{name}");
    }
}

#[test]
fn s3_uses_a_profile_that_aws_login_made() {
    let server = echo();
    let shell = Shell::new().with("AWS_ENDPOINT_URL_S3", &server.url);
    shell.write(".aws/config", "[default]\nlogin_session = arn:aws:iam::123456789012:user/ci\n");
    shell.fails("cat s3://b/a", 1, "aws login");

    let session = json!({
        "accessToken": {
            "accessKeyId": "logged-in", "secretAccessKey": "s", "sessionToken": "t",
            "accountId": "123456789012", "expiresAt": "2099-01-01T00:00:00Z",
        },
        "tokenType": "aws_sigv4", "refreshToken": "r", "identityToken": "i", "clientId": "c", "dpopKey": "k",
    });
    // The file's name is the SHA-256 of the session's.
    let name = "754edac8e12dc9ed6a325a959bb99f5a97bdff8d3140b59dc37d75e2125cedca";
    shell.write(&format!(".aws/login/cache/{name}.json"), session.to_string());
    signs_as(&shell, "", "logged-in", "us-east-1");
}

#[test]
fn s3_falls_back_to_the_region_of_the_instance() {
    let server = echo();
    let metadata = Server::start(|request, _| match request.method.as_str() {
        "PUT" => Reply::new(200, "token").with("x-aws-ec2-metadata-token-ttl-seconds", 21_600),
        _ if request.target.ends_with("/placement/region") => Reply::new(200, "us-gov-west-1"),
        _ => Reply::new(404, ""),
    });
    let shell = Shell::new()
        .with_aws_keys()
        .with("AWS_ENDPOINT_URL_S3", &server.url)
        .with("AWS_EC2_METADATA_SERVICE_ENDPOINT", &metadata.url);
    signs_as(&shell, "", "wharf-test", "us-east-1");
    let shell = shell.with("AWS_EC2_METADATA_DISABLED", "false");
    signs_as(&shell, " -o region=eu-west-1", "wharf-test", "eu-west-1");
    assert!(metadata.requests().is_empty());

    signs_as(&shell, "", "wharf-test", "us-gov-west-1");
}

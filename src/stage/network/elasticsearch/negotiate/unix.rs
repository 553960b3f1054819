//! Tokens from GSSAPI. NTLM needs its plug-in gss-ntlmssp.

use libgssapi::context::{ClientCtx, CtxFlags};
use libgssapi::credential::{Cred, CredUsage};
use libgssapi::error::Error;
use libgssapi::name::Name;
use libgssapi::oid::{GSS_MECH_KRB5, GSS_MECH_SPNEGO, GSS_NT_HOSTBASED_SERVICE, GSS_NT_USER_NAME, Oid, OidSet};

use super::{Scheme, User};

/// 1.3.6.1.4.1.311.2.2.10
static NTLM: Oid<'static> = Oid::from_slice(b"\x2b\x06\x01\x04\x01\x82\x37\x02\x02\x0a");

/// Keeps the ticket that a password bought, so that the KDC is not asked for each request.
#[derive(Default)]
pub struct Credentials(Option<(Scheme, Cred)>);

pub struct Handshake(ClientCtx);

impl Credentials {
    /// Begins a login as `user`, or else with the tickets of the user who runs the program. Gives the first token.
    pub fn start(&mut self, scheme: Scheme, user: Option<&User>, host: &str) -> Result<(Handshake, Vec<u8>), String> {
        let mechanism = match scheme {
            Scheme::Kerberos => GSS_MECH_KRB5,
            Scheme::Ntlm => NTLM,
            _ => GSS_MECH_SPNEGO,
        };
        // Taken out, so that a ticket that has expired is not tried again.
        let kept = self.0.take().filter(|(bought_for, _)| *bought_for == scheme).map(|(_, credential)| credential);
        let started = || -> Result<_, Error> {
            let credential = user.map(|user| kept.map_or_else(|| log_in(user, mechanism), Ok)).transpose()?;
            let service = Name::new(format!("HTTP@{host}").as_bytes(), Some(GSS_NT_HOSTBASED_SERVICE))?;
            let mut context = ClientCtx::new(credential.clone(), service, CtxFlags::empty(), Some(mechanism));
            let token = context.step(None, None)?.map(|token| token.to_vec()).unwrap_or_default();
            self.0 = credential.map(|credential| (scheme, credential));
            Ok((Handshake(context), token))
        };
        started().map_err(|error| error.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
    }
}

impl Handshake {
    /// `None` if there is nothing more to say.
    pub fn answer(&mut self, received: &[u8]) -> Option<Vec<u8>> {
        self.0.step(Some(received), None).ok().flatten().map(|token| token.to_vec())
    }
}

fn log_in(user: &User, mechanism: Oid<'static>) -> Result<Cred, Error> {
    let principal = match &user.domain {
        // Realms are upper case by convention, and Windows' users are not used to minding that.
        Some(domain) if !user.name.contains(['@', '\\']) => format!("{}@{}", user.name, domain.to_uppercase()),
        _ => user.name.clone(),
    };
    let (name, mechanisms) = (Name::new(principal.as_bytes(), Some(GSS_NT_USER_NAME))?, OidSet::singleton(mechanism)?);
    Cred::acquire_with_password(Some(&name), user.password.expose(), None, CredUsage::Initiate, Some(&mechanisms))
}

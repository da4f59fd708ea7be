//! The bus as a whole: opening it, and its directory.

use std::{fmt, path::Path, sync::Arc, thread::JoinHandle, time::Duration};

use crate::{
    Error, Filter, Hooks, Listing, Mailbox, Result,
    state::{BusState, Claim, Credential},
    storage::{Access, Account, Memory, Sqlite, Storage},
    token,
    worker::{Worker, WorkerHandle},
};

/// A bus. Clones are cheap. Dropping the last one waits for the work that has been asked for.
///
/// Its storage is worked by a thread of its own, and waiting needs tokio's timers. Any method may
/// fail with [`Error::Storage`], or with [`Error::NewerFormat`] once a later release has migrated
/// the file.
#[derive(Clone)]
pub struct Bus(Arc<Open>);

struct Open {
    worker: WorkerHandle,
    thread: Option<JoinHandle<()>>,
}

impl Bus {
    /// The bus in this file, which [`Sqlite::open`] creates, migrates or refuses.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Sqlite::open(path)?)
    }

    /// A bus within this process.
    pub fn in_memory() -> Result<Self> {
        Self::new(Memory::default())
    }

    /// A bus on any storage. It fails if no thread can be started.
    pub fn new(storage: impl Storage) -> Result<Self> {
        Self::start(Box::new(storage), None)
    }

    /// The same, and `hooks` are told of the changes that it makes to mail.
    pub fn with_hooks(storage: impl Storage, hooks: impl Hooks) -> Result<Self> {
        Self::start(Box::new(storage), Some(Box::new(hooks)))
    }

    fn start(storage: Box<dyn Storage>, hooks: Option<Box<dyn Hooks>>) -> Result<Self> {
        let (worker, handle) = Worker::new(BusState::new(storage, hooks));
        let thread = std::thread::Builder::new().name("bus".to_owned()).spawn(|| worker.run());
        Ok(Self(Arc::new(Open { worker: handle, thread: Some(thread.map_err(Error::storage)?) })))
    }

    /// Claims an address. With a token, only those who give it can read or send as that address.
    ///
    /// It fails with [`Error::Taken`] if the address has an owner, and with [`Error::Invalid`] if
    /// the listing is over a limit, or its address is empty, has white space or starts with `_`.
    pub async fn register(&self, listing: Listing, token: Option<&str>) -> Result<Mailbox> {
        let (listing, token) = (listing.qualified()?, token.filter(|token| !token.is_empty()));
        let mailbox = self.mailbox(&listing.address, token);
        let token = token.map(token::conceal).transpose()?;
        let register = |state: &mut BusState| match state.storage.account(&listing.address)? {
            Some(_) => Err(Error::Taken(listing.address)),
            None => state.storage.put_account(&Account { listing, token, is_hosted: false }),
        };
        self.worker().submit(Access::Write, register).await.map(|()| mailbox)
    }

    /// Claims an address for this program alone. It takes the place of any earlier owner that has
    /// no token, and keeps the mail.
    pub(crate) async fn host(&self, listing: Listing) -> Result<Mailbox> {
        let account = Account { listing: listing.qualified()?, token: None, is_hosted: true };
        let mailbox = self.trusted_mailbox(&account.listing.address);
        let host =
            move |state: &mut BusState| match state.storage.account(&account.listing.address)? {
                Some(Account { token: Some(_), .. }) => Err(Error::Taken(account.listing.address)),
                _ => state.storage.put_account(&account),
            };
        self.worker().submit(Access::Write, host).await.map(|()| mailbox)
    }

    /// Unregisters the hosted addresses that `is_meant` accepts and that have no mail. An actor that
    /// still runs registers again.
    pub(crate) async fn unhost(
        &self,
        is_meant: impl Fn(&str) -> bool + Send + 'static,
    ) -> Result<()> {
        let unhost = move |state: &mut BusState| {
            for Account { listing: Listing { address, .. }, is_hosted, .. } in
                state.storage.accounts()?
            {
                if is_hosted && is_meant(&address) && state.storage.amount(&address)?.messages == 0
                {
                    state.forget(&address)?;
                }
            }
            Ok(())
        };
        self.worker().submit(Access::Write, unhost).await
    }

    /// Unregisters the addresses that supervisors have listed and that have no mail, as after a
    /// program was killed. An actor that still runs lists itself again.
    #[doc(hidden)]
    pub async fn drop_stale_services(&self) -> Result<()> {
        self.unhost(|_| true).await
    }

    /// The mailbox of an address. The address and the token are checked at each use. With an empty
    /// address it can only send, as nobody.
    pub fn mailbox(&self, address: &str, token: Option<&str>) -> Mailbox {
        let credential = Credential::Token(token.map(str::to_owned));
        Mailbox::new(self.clone(), Claim { address: address.to_owned(), credential })
    }

    /// The same, but it needs no token, and may be a running service's. It is for the program that
    /// owns the storage, never for a caller's request.
    pub fn trusted_mailbox(&self, address: &str) -> Mailbox {
        Mailbox::new(
            self.clone(),
            Claim { address: address.to_owned(), credential: Credential::Owner },
        )
    }

    /// The listings that `filter` accepts, oldest first.
    pub async fn directory(&self, filter: &Filter) -> Result<Vec<Listing>> {
        let accounts = self.worker().submit(Access::Read, |state| state.storage.accounts()).await?;
        let listings = accounts.into_iter().map(|account| account.listing);
        Ok(listings.filter(|listing| filter.accepts(listing)).collect())
    }

    /// The listing of a bare or a qualified address, or else [`Error::NoAddress`] or
    /// [`Error::Ambiguous`].
    pub async fn lookup(&self, address: &str) -> Result<Listing> {
        let address = address.to_owned();
        self.worker().submit(Access::Read, move |state| Ok(state.resolve(&address)?.listing)).await
    }

    /// Forgets every address and all mail.
    pub async fn clear(&self) -> Result<()> {
        let clear = |state: &mut BusState| {
            let accounts = state.storage.accounts()?.into_iter().map(|it| it.listing.address);
            let slots = state.storage.slots_due(i64::MAX)?.into_iter().map(|slot| slot.name);
            accounts.chain(slots).try_for_each(|name| state.forget(&name))
        };
        self.worker().submit(Access::Write, clear).await
    }

    /// The same for its clones, and for no other bus that is open.
    #[cfg(feature = "http")]
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(crate) fn worker(&self) -> &WorkerHandle {
        &self.0.worker
    }

    /// Waits until `is_met` says so of a mailbox, which another process may bring about. False means
    /// that the time ran out. It only reads, so any number of waiters keep no writer waiting.
    pub(crate) async fn wait_until(
        &self,
        mailbox: &str,
        limit: Duration,
        is_met: impl Fn(&mut BusState) -> Result<bool> + Clone + Send + 'static,
    ) -> Result<bool> {
        let mut changes = self.worker().watch(mailbox);
        let wait = async {
            while !self.worker().submit(Access::Read, is_met.clone()).await? {
                changes.changed().await.map_err(Error::storage)?;
            }
            Ok(true)
        };
        tokio::time::timeout(limit, wait).await.unwrap_or(Ok(false))
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        self.worker.close();
        let is_another =
            |worker: &JoinHandle<()>| worker.thread().id() != std::thread::current().id();
        let _ = self.thread.take().filter(is_another).map(JoinHandle::join);
    }
}

impl fmt::Debug for Bus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bus").finish_non_exhaustive()
    }
}

//! A bus within one process.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    ops::ControlFlow,
};

use indexmap::IndexMap;

use super::{Access, Account, Interest, Mail, MailSize, MailState, Storage, TemporaryMailbox};
use crate::Result;

/// A storage that lasts as long as its bus. It never fails, so it has nothing to roll back.
#[derive(Debug, Default)]
pub struct Memory {
    accounts: IndexMap<String, Account>,
    queues: HashMap<String, Queue>,
    interests: BTreeMap<(Interest, String), BTreeSet<String>>,
    slots: HashMap<String, TemporaryMailbox>,
    last_number: i64,
}

#[derive(Debug, Default)]
struct Queue {
    mail: BTreeMap<Option<i64>, Mail>,
    bytes: usize,
}

impl Storage for Memory {
    fn begin(&mut self, _: Access) -> Result<()> {
        Ok(())
    }

    fn commit(&mut self) -> Result<()> {
        Ok(())
    }

    fn roll_back(&mut self) {}

    fn account(&mut self, address: &str) -> Result<Option<Account>> {
        Ok(self.accounts.get(address).cloned())
    }

    fn accounts(&mut self) -> Result<Vec<Account>> {
        Ok(self.accounts.values().cloned().collect())
    }

    fn put_account(&mut self, account: &Account) -> Result<()> {
        self.accounts.insert(account.listing.address.clone(), account.clone());
        Ok(())
    }

    fn forget(&mut self, name: &str) -> Result<()> {
        self.accounts.shift_remove(name);
        self.queues.remove(name);
        self.slots.remove(name);
        self.interests.retain(|(_, address), _| address != name);
        Ok(())
    }

    fn push(&mut self, mailbox: &str, mail: &Mail) -> Result<()> {
        self.last_number += 1;
        let number = mail.number.or(Some(self.last_number));
        let queue = self.queues.entry(mailbox.to_owned()).or_default();
        queue.bytes += mail.json.len();
        queue.mail.insert(number, Mail { number, ..mail.clone() });
        Ok(())
    }

    fn scan(
        &mut self,
        mailbox: &str,
        mail_state: MailState,
        id: Option<&str>,
        visit: &mut dyn FnMut(Mail) -> ControlFlow<()>,
    ) -> Result<()> {
        let all = self.queues.get(mailbox).into_iter().flat_map(|queue| queue.mail.values());
        let is_in_state =
            all.filter(|mail| mail.frozen_by.is_some() == (mail_state == MailState::Frozen));
        let _ = is_in_state
            .filter(|mail| id.is_none_or(|id| mail.id == id))
            .cloned()
            .try_for_each(visit);
        Ok(())
    }

    fn remove(&mut self, mailbox: &str, mail: &Mail) -> Result<()> {
        if let Some(queue) = self.queues.get_mut(mailbox) {
            queue.bytes -= queue.mail.remove(&mail.number).map_or(0, |mail| mail.json.len());
        }
        Ok(())
    }

    fn amount(&mut self, mailbox: &str) -> Result<MailSize> {
        let amount = |queue: &Queue| MailSize { messages: queue.mail.len(), bytes: queue.bytes };
        Ok(self.queues.get(mailbox).map(amount).unwrap_or_default())
    }

    fn add_interest(&mut self, set: Interest, address: &str, word: &str) -> Result<()> {
        self.interests.entry((set, address.to_owned())).or_default().insert(word.to_owned());
        Ok(())
    }

    fn remove_interest(&mut self, set: Interest, address: &str, word: &str) -> Result<()> {
        self.interests.get_mut(&(set, address.to_owned())).map(|words| words.remove(word));
        Ok(())
    }

    fn interests(&mut self, set: Interest, address: &str) -> Result<Vec<String>> {
        Ok(self.interests.get(&(set, address.to_owned())).into_iter().flatten().cloned().collect())
    }

    fn subscribers(&mut self, topic: &str) -> Result<Vec<String>> {
        let sets = self.interests.iter().filter(|((set, _), _)| *set == Interest::Topics);
        let subscribed = sets.filter(|(_, topics)| topics.contains(topic));
        Ok(subscribed.map(|((_, address), _)| address.clone()).collect())
    }

    fn slot(&mut self, name: &str) -> Result<Option<TemporaryMailbox>> {
        Ok(self.slots.get(name).cloned())
    }

    fn put_slot(&mut self, slot: &TemporaryMailbox) -> Result<()> {
        self.slots.insert(slot.name.clone(), slot.clone());
        Ok(())
    }

    fn slots_due(&mut self, time: i64) -> Result<Vec<TemporaryMailbox>> {
        Ok(self.slots.values().filter(|slot| slot.due <= time).cloned().collect())
    }
}

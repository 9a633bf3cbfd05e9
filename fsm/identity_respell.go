package fsm

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// respellSubjects is the upgrade's part that moves what is stored under a subject to
// the one spelling that format 2 has for it. Objects' rows follow in its sweep.
func (t *txn) respellSubjects() {
	t.resolved, t.pages = newResolveCache(), newPageCache() // they hold the old spellings
	t.seen.Purge()
	ambiguous := t.ambiguousNames()
	renamed := t.respellGroups()
	t.respellAccounts(renamed)
	for _, old := range t.misspelt(subjects) {
		mark, _ := get[string](&t.View, subjects.of(old))
		t.delete(subjects.of(old))
		if mark == hasActed {
			t.noteActor(t.Normal(old))
			continue
		}
		t.noteGrants([]string{t.Normal(old)}, t.Normal(mark))
	}
	t.respellWatches()
	for _, old := range slices.Sorted(maps.Keys(t.registry.revoked)) {
		if subject := t.Normal(old); subject != old {
			t.saveRevocation(subject, max(t.registry.revoked[old], t.registry.revoked[subject]), nil)
		}
	}
	t.noteGroupsGrants()
	for _, subject := range ambiguous {
		t.suspend(subject)
	}
	t.editRegistry().identities = newIdentityCache()
}

// misspelt returns a table's subjects that have another normal form now.
func (t *txn) misspelt(in table) (found []string) {
	for k := range t.scan(in.key(), nil) {
		if subject, _, _ := strings.Cut(string(k), "\x00"); t.Normal(subject) != subject {
			found = append(found, subject)
		}
	}
	return slices.Compact(found)
}

// ambiguousNames returns, in normal form, the names that format 1 has in more than one
// spelling. A group of such a name would come by what was meant for someone else.
func (t *txn) ambiguousNames() (ambiguous []string) {
	spellings := slices.Concat(t.misspelt(subjects), t.misspelt(accounts), t.misspelt(groups))
	for _, n := range t.registry.nodes {
		for _, subject := range slices.Concat(n.Document.Subjects, n.creators()) {
			spellings = append(spellings, pinned.Subject(subject))
		}
	}
	first := map[string]string{}
	for _, spelling := range spellings {
		normal := t.Normal(spelling)
		if first[normal] == "" {
			first[normal] = spelling
			if t.has(subjects.of(normal)) || t.has(accounts.of(normal)) || t.has(groups.of(normal)) {
				first[normal] = normal
			}
		}
		if first[normal] != spelling {
			ambiguous = append(ambiguous, normal)
		}
	}
	return ambiguous
}

// respellGroups returns the groups' new names. One that would so come to have the
// name of another group, a person or an ORCID ends instead and has none.
func (t *txn) respellGroups() (renamed map[string]string) {
	renamed = map[string]string{}
	for _, old := range t.misspelt(groups) {
		group, _ := get[dataone.Group](&t.View, groups.of(old))
		t.delete(groups.of(old))
		subject := t.Normal(old)
		renamed[old] = ""
		if acted, taken := t.Knows(subject); !acted && !taken && !isKeptFromGroups(subject) {
			renamed[old] = subject
			t.set(groups.of(subject), encode(group))
		}
	}
	return renamed
}

func (t *txn) respellAccounts(renamedGroups map[string]string) {
	type stored struct {
		subject string
		account
	}
	var changed []stored
	for k, value := range t.scan(accounts.key(), nil) {
		a := decode[account](&t.View, value)
		named := slices.Concat([]string{k.text()}, a.Equivalents, a.Asked, a.Groups)
		if !slices.Equal(named, normalForms(named)) {
			changed = append(changed, stored{k.text(), a})
		}
	}
	for _, old := range changed {
		t.delete(accounts.of(old.subject))
	}
	for _, old := range changed {
		t.editAccount(t.Normal(old.subject), func(a *account) {
			a.Person = cmp.Or(a.Person, old.Person)
			a.Equivalents = union(a.Equivalents, normalForms(old.Equivalents))
			a.Asked = union(a.Asked, normalForms(old.Asked))
			for _, group := range old.Groups {
				if name, respelt := renamedGroups[group]; !respelt || name != "" {
					a.Groups = with(a.Groups, cmp.Or(name, group))
				}
			}
		})
	}
}

func union(list, more []string) []string {
	for _, item := range more {
		list = with(list, item)
	}
	return list
}

func (t *txn) respellWatches() {
	for _, old := range t.misspelt(watches) {
		for _, w := range t.Watches(old) {
			t.delete(watches.of(old).str(w.ID))
			w.Watcher.Subject = t.Normal(old)
			t.set(watches.of(w.Watcher.Subject).str(w.ID), encode(w))
		}
	}
}

// noteGroupsGrants records groups' rights holders, and lets a group that an approved
// node names go on speaking for it.
func (t *txn) noteGroupsGrants() {
	var holders []string
	for _, value := range t.scan(groups.key(), nil) {
		holders = append(holders, normalForms(decode[dataone.Group](&t.View, value).RightsHolders)...)
	}
	t.noteGrants(holders, shared)
	for _, n := range t.registry.nodes {
		for _, subject := range normalForms(n.Document.Subjects) {
			if n.Approved && t.has(groups.of(subject)) {
				t.markSubject(subject, official)
			}
		}
	}
}

package fsm

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// A DOI is the same in any case and in any spelling, so from format 3 on a table lists the names that spell each.
// Two such names are twins. Nobody may make a new twin. But twins from before the upgrade stay, and an object that
// exists on a member node is registered even as a twin, since refusing it would lose it.

// maxSpellings bounds a DOI's list. Further twins are found only as they are spelt.
const maxSpellings = 32

func (v *View) listsDOIs() bool { return v.ClusterFormat() >= 3 }

// listedDOI returns an identifier's DOI, folded, if it is one and the state lists those.
func (v *View) listedDOI(id string) (folded doi.DOI, isListed bool) {
	if d, isDOI := doi.Parse(id); isDOI && v.listsDOIs() {
		return d.Fold(), true
	}
	return "", false
}

// storedSpellings returns the names that have a record, the oldest first. No identifier has a space.
func (v *View) storedSpellings(folded doi.DOI) (ids []string) {
	v.raw(dois.of(string(folded)), func(list []byte) { ids = strings.Split(string(list), " ") })
	return ids
}

// spellings adds the name that a staged batch has marked, which may count as reserved.
func (v *View) spellings(folded doi.DOI) []string {
	ids := v.storedSpellings(folded)
	if marked := v.markedSpelling(folded); marked != "" && !slices.Contains(ids, marked) {
		return append(ids, marked)
	}
	return ids
}

func (t *txn) saveSpellings(folded doi.DOI, ids []string) {
	if len(ids) == 0 {
		t.delete(dois.of(string(folded)))
	} else {
		t.set(dois.of(string(folded)), []byte(strings.Join(ids, " ")))
	}
}

// listDOI follows the saving of a name. Like the name itself, its twin ends a staged batch that has only marked it.
func (t *txn) listDOI(id string) {
	folded, isListed := t.listedDOI(id)
	if !isListed {
		return
	}
	if ids := t.storedSpellings(folded); !slices.Contains(ids, id) && len(ids) < maxSpellings {
		t.saveSpellings(folded, append(ids, id))
	}
	if marked := t.markedSpelling(folded); marked != "" && marked != id && t.counters.Staging.Made == nil {
		t.endStaging()
	}
}

// unlistDOI follows the deletion of a name.
func (t *txn) unlistDOI(id string) {
	if folded, isListed := t.listedDOI(id); isListed {
		t.saveSpellings(folded, without(t.storedSpellings(folded), id))
	}
}

// doiMarkKey is among the staged marks. The space keeps it apart from any identifier's.
func doiMarkKey(folded doi.DOI) key { return markKey(" " + string(folded)) }

func (v *View) markedSpelling(folded doi.DOI) (id string) {
	if v.Staging() {
		v.raw(doiMarkKey(folded), func(marked []byte) { id = string(marked) })
	}
	return id
}

// markDOI marks the DOI of a name in the staged batch, and reports whether the batch has a twin of that name.
func (t *txn) markDOI(id string) (hasTwin bool) {
	folded, isListed := t.listedDOI(id)
	if !isListed {
		return false
	}
	t.raw(doiMarkKey(folded), func(marked []byte) { hasTwin = string(marked) != id })
	t.set(doiMarkKey(folded), []byte(id))
	return hasTwin
}

// isNewTwin reports whether a name is free, while another spelling of its DOI is reserved or in use.
func (v *View) isNewTwin(id string) bool {
	folded, isListed := v.listedDOI(id)
	if !isListed {
		return false
	}
	isTaken := func(id string) bool { return v.name(id).isTaken(v.Now()) }
	return slices.ContainsFunc(without(v.spellings(folded), id), isTaken) && !isTaken(id)
}

// errTwin does not name the other spelling, which may be private.
func errTwin(id string) *dataone.Error {
	return dataone.IdentifierNotUnique.Errorf("the DOI is reserved or in use in another spelling, " +
		"and a DOI is the same in any case; use that spelling if it is yours, or choose another").About(id)
}

// twinsAmong returns those of the names that one command takes which would be new twins, of others or of each other.
func (v *View) twinsAmong(ids ...string) (twins []string) {
	var first map[doi.DOI]string
	for _, id := range ids {
		folded, isListed := v.listedDOI(id)
		if !isListed {
			continue
		}
		if first == nil {
			first = map[doi.DOI]string{}
		}
		other, repeats := first[folded]
		if v.isNewTwin(id) || repeats && other != id && !v.name(id).isTaken(v.Now()) {
			twins = append(twins, id)
		} else if !repeats {
			first[folded] = id
		}
	}
	return twins
}

// checkNewDOIs is for the names that a client's command takes.
func (t *txn) checkNewDOIs(ids ...string) error {
	return cmp.Or(t.checkTwins(ids...), t.checkMinted(ids...))
}

// checkTwins refuses a command that would make a twin.
func (v *View) checkTwins(ids ...string) error {
	if twins := v.twinsAmong(ids...); len(twins) > 0 {
		return errTwin(twins[0])
	}
	return nil
}

// listEarlierDOIs is part of the upgrade to format 3. It reads only the names that begin as a DOI may.
func (t *txn) listEarlierDOIs() {
	const atOnce = 10_000
	for _, initial := range []byte(doi.Initials) {
		for from, more := key(nil), true; more; {
			rests := t.firstKeys(names.key().tag(initial), from, atOnce)
			for _, rest := range rests {
				t.listDOI(string([]byte{initial}) + rest.text())
				from = rest.tag(0)
			}
			more = len(rests) == atOnce
		}
	}
	for step := int64(0); t.Staging() && step < t.counters.Staging.Steps; step++ {
		ids, _ := get[[]string](&t.View, stagedSteps.at(step))
		for _, id := range ids {
			t.markDOI(id)
		}
	}
}

// Twins returns up to limit groups of names that spell one DOI, and that are reserved or name something.
func (v *View) Twins(limit int) (groups [][]string) {
	isGone := func(id string) bool {
		_, err := v.Find(id)
		return err != nil && v.name(id).holder(v.Now()) == ""
	}
	for _, list := range v.scan(dois.key(), nil) {
		if !slices.Contains(list, ' ') {
			continue
		}
		if ids := slices.DeleteFunc(strings.Split(string(list), " "), isGone); len(ids) > 1 {
			groups = append(groups, ids)
		}
		if len(groups) == limit {
			break
		}
	}
	return groups
}

package fsm

import (
	"cmp"
	"errors"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// The federation registers only the DOIs that it has minted, and keeps a row for each for ever. Such a DOI is
// either an identifier, a second name of a dataset that has another identifier, or the name of one version.

// The sections of the table mintedDOIs.
const (
	doiRows      = 'd' // folded DOI: DOI
	doisOfWholes = 'w' // a DOI's Dataset: that DOI
	doisOfParts  = 'v' // a DOI's Version: that DOI
	doiQueue     = 'q' // time, folded DOI: nothing
)

// DOI is one that the federation has minted.
type DOI struct {
	Minting `cbor:"1,keyasint"`
	// Agency is what the registration agency has of it.
	Agency Registration `cbor:"2,keyasint,omitempty"`
	// Job is set while the leader has yet to look at its dataset.
	Job *DOIJob `cbor:"3,keyasint,omitempty"`
}

// Minting is the part of a DOI's row that notes carry through a restore.
type Minting struct {
	Name doi.DOI `cbor:"1,keyasint"`
	// Holder may deposit something under it, unless one of the next two is set.
	Holder string `cbor:"2,keyasint,omitempty"`
	// Dataset is the series of the dataset that it is a second name for, or the first metadata of one without a series.
	Dataset string `cbor:"3,keyasint,omitempty"`
	// Version identifies the version that it names.
	Version string `cbor:"4,keyasint,omitempty"`
	// Tried is set before it is first sent to the agency.
	Tried bool `cbor:"5,keyasint,omitempty"`
}

// Target returns the identifier that the DOI stands for.
func (m Minting) Target() string { return cmp.Or(m.Dataset, m.Version, m.Name.Identifier()) }

func doiKey(section byte, name string) key { return mintedDOIs.key().tag(section).str(name) }

// DOI returns the row of one in any case, or nil if the federation did not mint it.
func (v *View) DOI(name doi.DOI) *DOI {
	if v.counters.DOIs.Minted == 0 {
		return nil
	}
	if row, found := get[DOI](v, doiKey(doiRows, string(name.Fold()))); found {
		return &row
	}
	return nil
}

// mintedIdentifier returns the row of an identifier that is a minted DOI, or nil.
func (v *View) mintedIdentifier(id string) *DOI {
	if name, isDOI := doi.Parse(id); isDOI {
		if row := v.DOI(name); row != nil && row.Target() == id {
			return row
		}
	}
	return nil
}

// mintedAs returns the rows of an object's PID and series. A member node cannot claim another's DOI for its object.
func (v *View) mintedAs(o *Object) (rows []*DOI) {
	for _, id := range []string{o.Meta.SeriesID, o.Meta.Identifier} {
		if row := v.mintedIdentifier(id); row != nil && (v.vouchedBy(o) == "" || v.Normal(o.Meta.Submitter) == row.Holder) {
			rows = append(rows, row)
		}
	}
	return rows
}

func (v *View) indexedDOI(section byte, id string) *DOI {
	if v.counters.DOIs.Minted == 0 || id == "" {
		return nil
	}
	if name, found := get[string](v, doiKey(section, id)); found {
		return v.DOI(doi.DOI(name))
	}
	return nil
}

// WholeDOI returns the minted DOI that stands for all the versions of an object, or nil.
func (v *View) WholeDOI(o *Object) *DOI {
	if v.counters.DOIs.Minted == 0 {
		return nil
	}
	if rows := v.mintedAs(o); len(rows) > 0 && rows[0].Target() == o.Meta.SeriesID {
		return rows[0]
	}
	for _, id := range []string{o.Meta.SeriesID, v.firstMetadata(o), o.Meta.Identifier} {
		if row := v.indexedDOI(doisOfWholes, id); row != nil {
			return row
		}
	}
	return nil
}

func (v *View) firstMetadata(o *Object) string {
	if d := v.DatasetOf(o); d != nil {
		return v.Version(d, 1).Metadata
	}
	return o.Meta.Identifier
}

// VersionDOI returns the minted DOI of one version, or of any one object, or nil.
func (v *View) VersionDOI(pid string) *DOI {
	if o := v.Object(pid); o != nil {
		if rows := v.mintedAs(o); len(rows) > 0 && rows[len(rows)-1].Target() == pid {
			return rows[len(rows)-1]
		}
	}
	return v.indexedDOI(doisOfParts, pid)
}

func (t *txn) saveDOI(row *DOI) { t.set(doiKey(doiRows, string(row.Name.Fold())), encode(row)) }

// mint saves a DOI's minting, with its indexes, and keeps the rest of any row that it has.
func (t *txn) mint(m Minting) *DOI {
	row := t.DOI(m.Name)
	if row == nil {
		row = new(DOI)
		t.counters.DOIs.Minted++
	}
	row.Minting = m
	t.saveDOI(row)
	if m.Dataset != "" {
		t.set(doiKey(doisOfWholes, m.Dataset), encode(m.Name))
	}
	if m.Version != "" {
		t.set(doiKey(doisOfParts, m.Version), encode(m.Name))
	}
	return row
}

// mintAndNote has the member nodes keep the minting, since the DOI may be in a manuscript before the next backup.
func (t *txn) mintAndNote(m Minting) *DOI {
	t.saveNote(Note{Fact: fact{Kind: factUnminted, Name: string(m.Name.Fold())}, At: t.now(), Minting: &m})
	return t.mint(m)
}

// mintAgain is for a note that a member node has kept since before a restore.
func (t *txn) mintAgain(n Note) {
	if n.Minting == nil {
		return
	}
	t.queueDOI(t.mint(*n.Minting))
	if o := t.targetOf(*n.Minting); o != nil {
		t.reviewOutward(o)
	}
}

// targetOf returns the object that a DOI stands for, even a deleted one, or nil. For a series that is its last.
func (v *View) targetOf(m Minting) *Object {
	n := v.name(m.Target())
	if n.Series != nil {
		return v.Object(cmp.Or(n.Series.Head, n.Series.Last))
	}
	return n.Object
}

// isUnderPrefix reports whether a DOI is one of those that only the federation may give out.
func (s Settings) isUnderPrefix(name doi.DOI) bool {
	return s.DOIPrefix != "" && strings.HasPrefix(string(name.Fold()), string(s.doiStart().Fold()))
}

// doiStart is the prefix with its slash, and any shoulder after that.
func (s Settings) doiStart() doi.DOI {
	prefix, shoulder, _ := strings.Cut(s.DOIPrefix, "/")
	return doi.DOI(prefix + "/" + shoulder)
}

func (s *Settings) setDOIPrefix(text string) error {
	if s.DOIPrefix = ""; text == "" || text == "none" {
		return nil
	}
	const anySuffix = "/x"
	name, isDOI := doi.Parse(strings.TrimSuffix(text, "/") + anySuffix)
	if !isDOI || !isRegistrable(string(name)) || len(name) > 100 {
		return errors.New("give the prefix that your DataCite account has, such as 10.12345, and perhaps a shoulder, as in 10.12345/lab-")
	}
	s.DOIPrefix = strings.TrimSuffix(string(name), anySuffix)
	return nil
}

// isRegistrable keeps to the characters that DataCite takes, and that need no escaping in an address.
func isRegistrable(text string) bool {
	return strings.Trim(text, lettersAndDigits+"-._/") == ""
}

// checkMinted keeps new deposits from the DOIs under the federation's prefix that were not minted for the caller.
func (t *txn) checkMinted(ids ...string) error {
	if t.Settings().DOIPrefix == "" && t.counters.DOIs.Minted == 0 {
		return nil
	}
	for _, id := range ids {
		if name, isDOI := doi.Parse(id); isDOI && !t.name(id).registered() {
			if err := t.checkDeposit(id, name); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *txn) checkDeposit(id string, name doi.DOI) error {
	switch row := t.DOI(name); {
	case row == nil && t.Settings().isUnderPrefix(name):
		return dataone.InvalidRequest.Errorf("only the federation gives out DOIs under %s; have one minted, by `cairn dataset publish --doi`, "+
			"`cairn reserve --format DOI` or generateIdentifier", t.Settings().DOIPrefix).About(id)
	case row == nil:
		return nil
	case row.Target() != row.Name.Identifier() || !t.principal(t.caller).isOrAdministers(row.Holder):
		return errTaken(id)
	case row.Target() != id:
		return dataone.InvalidRequest.Errorf("write this DOI as it was minted, %s", row.Target()).About(id)
	}
	return nil
}

// checkAdopted keeps a member node's object from taking a DOI that stands for something else, or was minted for another.
func (v *View) checkAdopted(m *dataone.SystemMetadata) error {
	for _, id := range []string{m.Identifier, m.SeriesID} {
		name, isDOI := doi.Parse(id)
		if !isDOI || v.name(id).registered() {
			continue
		}
		row, isForgotten := v.DOI(name), v.registry.isUnreported(m.AuthoritativeMemberNode)
		if row != nil && (row.Target() != id || !isForgotten && v.Normal(m.Submitter) != row.Holder) {
			return errTaken(id)
		}
	}
	return nil
}

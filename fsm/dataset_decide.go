package fsm

import (
	"cmp"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
)

// outdatedCode is the detail code of the refusal for a command that was made for another state of the record.
const outdatedCode = "outdated"

func errOutdated() error {
	err := dataone.VersionMismatch.Errorf("the dataset is being changed by another request; repeat this one")
	err.DetailCode = outdatedCode
	return err
}

// IsOutdated reports whether a dataset's command may pass once it is made anew.
func IsOutdated(err error) bool {
	refusal, refused := errors.AsType[*dataone.Error](err)
	return refused && refusal.DetailCode == outdatedCode
}

// ErrNoDataset is the refusal for a dataset's verb on something else.
func ErrNoDataset(id string) error {
	return dataone.InvalidRequest.Errorf("this is a single file, and no dataset; give the identifier of science metadata or of a resource map").About(id)
}

// isOlder reports whether a description stands for its own version alone. The newest metadata and map stand for the dataset.
func (v *View) isOlder(at Located, o *Object) bool {
	newest := v.Version(at.Dataset, v.Newest(at.Dataset))
	return o.Meta.Identifier != newest.Metadata && o.Meta.Identifier != newest.Files.Map
}

// decidable returns the version that an identifier names, if the caller may decide about it
// and, with whole or if it is the newest, about all the dataset.
func (t *txn) decidable(id string, whole bool) (at Located, isAlone bool, err error) {
	o, err := t.changeable(id, dataone.ChangePermission)
	if err := cmp.Or(NeedSubject(t.caller, "change a dataset"), err); err != nil {
		return at, false, err
	}
	at, found := t.Locate(o)
	switch {
	case !found && (o.IsMap() || t.IsMetadata(&o.Meta)):
		return at, false, dataone.InvalidRequest.Errorf("the map holds no science metadata that its author may write, and so is no dataset").About(id)
	case !found:
		return at, false, ErrNoDataset(id)
	case at.Dataset.IsBusy():
		return at, false, cmp.Or(t.CheckStalled(at.Dataset), errOutdated())
	}
	// Metadata that a later map shares stands for its first files, unless the dataset has no other name.
	hasLaterFiles := o.Meta.SeriesID != "" && !o.IsMap() && at.Number < t.Newest(at.Dataset)
	isAlone = !whole && o.Meta.Identifier == id && (t.isOlder(at, o) || hasLaterFiles)
	return at, isAlone, t.checkManages(at, isAlone)
}

// checkManages says whether the caller may decide about a version alone, or else about its dataset.
func (t *txn) checkManages(at Located, isAlone bool) error {
	ruling := t.newestMetadata(at.Dataset)
	if isAlone || ruling == nil {
		ruling = t.Object(at.Metadata)
	}
	return t.MayChange(t.caller, ruling, dataone.ChangePermission)
}

// decisionPass returns the first pass of an errand that the caller sends.
func (t *txn) decisionPass(d *Dataset, e errand) *pass {
	e.By, e.Loosens = t.caller, true
	return t.newPass(d, t.complete(d, e))
}

// decide applies a Decision.
func (t *txn) decide(op Decision) (string, error) {
	p, err := op.begin(t)
	if err != nil {
		return "", err
	}
	if err := p.run(); err != nil {
		return "", err
	}
	if err := p.checkQuotas(); err != nil {
		return "", err
	}
	p.write()
	if p.At.Stage != finished {
		p.d.Errands = []errand{p.errand}
	}
	t.noteDecisions(p.d)
	t.saveDataset(p.d)
	return "", nil
}

// mark changes the terms of the object that identifies a version.
func (p *pass) mark(row DatasetVersion, edit func(*Terms)) {
	p.change(p.Object(row.ID()), "").decide(edit)
	p.d.Irregular = true
}

package fsm

// MovePortal dates every item of the catalogue anew, since the address in its record has changed.
type MovePortal struct {
	URL string `cbor:"1,keyasint,omitempty"`
}

func (op *MovePortal) apply(t *txn) (string, error) {
	if op.URL != t.CataloguedPortal() {
		t.set(catalogue.key().tag(portalURL), encode(op.URL))
		t.sweep(names.key())
	}
	return "", nil
}

// CataloguedPortal returns the address of the last MovePortal.
func (v *View) CataloguedPortal() string {
	address, _ := get[string](v, catalogue.key().tag(portalURL))
	return address
}

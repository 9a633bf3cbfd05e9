package transfer

import (
	"errors"
	"io"
	"os"

	"github.com/cairn-federation/cairn/internal/cli/bagit"
	"github.com/cairn-federation/cairn/internal/cli/publish"
)

// hold gives items as cargo. Those in zips are unpacked into a temporary folder, since an upload may have to go back.
type hold struct {
	dir  string
	zips map[string]*bagit.Bag
}

func (h *hold) cargo(i *item) (cargo publish.Cargo, err error) {
	cargo = publish.Cargo{Meta: &i.Meta, Path: i.path, Content: i.content}
	if i.zip != "" {
		cargo.Path, err = h.unpack(i)
	}
	return cargo, err
}

func (h *hold) unpack(i *item) (path string, err error) {
	if h.zips == nil {
		if h.dir, err = os.MkdirTemp("", "cairn-import-"); err != nil {
			return "", err
		}
		h.zips = map[string]*bagit.Bag{}
	}
	if h.zips[i.zip] == nil {
		opened, err := bagit.Open(i.zip)
		if err != nil {
			return "", err
		}
		h.zips[i.zip] = opened
	}
	from, err := h.zips[i.zip].OpenFile(i.path)
	if err != nil {
		return "", err
	}
	defer func() { _ = from.Close() }()
	to, err := os.CreateTemp(h.dir, "")
	if err != nil {
		return "", err
	}
	_, err = io.Copy(to, from)
	return to.Name(), errors.Join(err, to.Close())
}

// clear removes what was unpacked.
func (h *hold) clear() {
	for _, opened := range h.zips {
		_ = opened.Close() // it was only read
	}
	if h.dir != "" {
		_ = os.RemoveAll(h.dir) // the system empties that folder in time
	}
}

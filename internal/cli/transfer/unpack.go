package transfer

import (
	"errors"
	"io"
	"os"

	"github.com/cairn-federation/cairn/internal/cli/bagit"
	"github.com/cairn-federation/cairn/internal/cli/publish"
)

// unpacker copies files out of zipped bags into a temporary folder. An upload that is repeated or resumed
// must seek in its file, which a zip's entry does not allow.
type unpacker struct {
	dir  string
	zips map[string]*bagit.Bag
}

func (u *unpacker) cargo(i *item) (cargo publish.Cargo, err error) {
	cargo = publish.Cargo{Meta: &i.Meta, Path: i.path, Content: i.content}
	if i.zip != "" {
		cargo.Path, err = u.unpack(i)
	}
	return cargo, err
}

func (u *unpacker) unpack(i *item) (path string, err error) {
	if u.zips == nil {
		if u.dir, err = os.MkdirTemp("", "cairn-import-"); err != nil {
			return "", err
		}
		u.zips = map[string]*bagit.Bag{}
	}
	if u.zips[i.zip] == nil {
		opened, err := bagit.Open(i.zip)
		if err != nil {
			return "", err
		}
		u.zips[i.zip] = opened
	}
	from, err := u.zips[i.zip].OpenFile(i.path)
	if err != nil {
		return "", err
	}
	defer func() { _ = from.Close() }()
	to, err := os.CreateTemp(u.dir, "")
	if err != nil {
		return "", err
	}
	_, err = io.Copy(to, from)
	return to.Name(), errors.Join(err, to.Close())
}

// clear removes what was unpacked.
func (u *unpacker) clear() {
	for _, opened := range u.zips {
		_ = opened.Close() // it was only read
	}
	if u.dir != "" {
		_ = os.RemoveAll(u.dir) // the system empties that folder in time
	}
}

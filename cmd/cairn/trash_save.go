package main

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/mn/trash"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

var errDamaged = errors.New("the bytes are damaged")

// saveFromTrash saves an entry's bytes even if they are damaged, since they may be all that is left.
func saveFromTrash(s *session, args []string, output string) error {
	want, whyUnchecked := expectedChecksum(s, args[0], args[1])
	response, err := s.cn.Do(s.ctx, trashRequest(http.MethodGet, "/cluster/trash-bytes/", args))
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	var content io.Reader = response.Body
	var hasher *dataone.Hasher
	if whyUnchecked == nil {
		hasher, whyUnchecked = dataone.NewHasher(want.Algorithm)
	}
	if whyUnchecked == nil {
		content = io.TeeReader(content, hasher)
	}
	if err := saveAs(output, content); err != nil {
		return err
	}

	check := "good"
	var damage error
	switch {
	case whyUnchecked != nil:
		check = "unchecked"
		remark("Warning: the bytes are unchecked: %s.", dataone.Describe(whyUnchecked))
	case !hasher.Checksum().Equal(want):
		check = "damaged"
		damage = fmt.Errorf("%w: their checksum is %s, and should be %s\n"+
			"They were saved all the same, since they may be all that is left; prefer any other copy",
			errDamaged, hasher.Checksum(), want)
	}
	if output != "-" {
		err = show(s, map[string]string{"path": output, "check": check}, func() { fmt.Println(printable(output)) })
	}
	return errors.Join(damage, err)
}

// saveAs writes to a new file, or to standard output for "-".
func saveAs(output string, content io.Reader) error {
	if output == "-" {
		_, err := io.Copy(os.Stdout, content)
		return err
	}
	file, err := os.OpenFile(output, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%w; --output takes the name of a new file", err)
	}
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(output))
	}
	return nil
}

// expectedChecksum returns the checksum that an entry's bytes should have, or why none is known.
//
// The entry's note comes first, because the PID may belong to another object than the one whose bytes
// these were. But the note of a file that the node could not account for has only what the file hashed
// to then, when it may have been damaged already. For such a file the object's checksum comes first.
func expectedChecksum(s *session, node, name string) (dataone.Checksum, error) {
	note, err := findTrashEntry(s, node, name)
	if err != nil {
		return dataone.Checksum{}, fmt.Errorf("the entry's note cannot be read (%s)", dataone.Describe(err))
	}
	isNoted := note.Checksum.Value != ""
	if isNoted && note.Reason != mnproto.Unknown {
		return note.Checksum, nil
	}
	pid := note.Identifier
	if pid == "" && name != note.Name {
		pid = name
	}
	if pid != "" {
		m, err := s.cn.SystemMetadata(s.ctx, pid)
		if err == nil && m.Identifier == pid { // A series of that name is no object of that name.
			return m.Checksum, nil
		}
		if err != nil && !errors.Is(err, dataone.NotFound) {
			return dataone.Checksum{}, fmt.Errorf("the object's checksum cannot be read (%s)", dataone.Describe(err))
		}
	}
	if isNoted {
		return note.Checksum, nil
	}
	return dataone.Checksum{}, errors.New("neither the entry's note nor a registered object gives a checksum for them")
}

// findTrashEntry takes an entry's name or a PID. A node lists its entries in the order of their names,
// which begin with the area and the hash of the PID, so the search can start just before that.
func findTrashEntry(s *session, node, name string) (mnproto.TrashEntry, error) {
	areas, object := trash.Areas, blob.NameOf(name)
	entry, isEntryName := trash.Parse(name)
	if isEntryName {
		areas, object = []blob.Area{entry.Area}, entry.Object
	}
	for _, area := range areas {
		prefix := string(area) + "/" + object + "."
		for after := prefix + strings.Repeat("0", 19); strings.HasPrefix(after, prefix); {
			page, err := trashPageAfter(s, node, after)
			if err != nil {
				return mnproto.TrashEntry{}, err
			}
			for _, e := range page.Entries {
				if e.Name == name || !isEntryName && strings.HasPrefix(e.Name, prefix) {
					return e, nil
				}
			}
			after = page.Next
		}
	}
	return mnproto.TrashEntry{}, errors.New("the node does not list the entry")
}

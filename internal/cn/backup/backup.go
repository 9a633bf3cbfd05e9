// Package backup writes and reads a CN's state and science metadata as one file.
//
// The file is a tar archive of "format", "state", one "metadata/N" for each
// object, with its PID in a PAX record, and last "sha256", the hash of every
// byte before that entry's content.
package backup

import (
	"archive/tar"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

const (
	format       = "cairn backup 1\n"
	pidRecord    = "CAIRN.pid"
	keyRecord    = "CAIRN.key"    // on "format": which key signed tokens then
	formatRecord = "CAIRN.format" // on "format": the cluster's; a backup without it is in format 1
)

// Label is what a backup says of itself.
type Label struct {
	// KeyID names the key that the cluster signed its tokens with.
	KeyID string
	// Format is the cluster's. A release that does not read it cannot restore the backup.
	Format byte
}

func readLabel(records map[string]string) Label {
	format, _ := strconv.ParseUint(records[formatRecord], 10, 8) // 0 if there is none
	return Label{KeyID: records[keyRecord], Format: max(byte(format), fsm.Format)}
}

// Write streams a backup of a running CN. Call it after a read barrier. It reads all of
// the state back before it calls begin for a writer, so a damaged CN sends nothing.
func Write(ctx context.Context, begin func() io.Writer, cn *CN) error {
	state, size, err := cn.Store.Export()
	if err != nil {
		return dataone.Unavailable("this CN cannot make a backup, so try another: %v", err)
	}
	w := begin()
	// The format is read after the export, so it is never older than the state's.
	label := map[string]string{keyRecord: cn.PublicKeys().Keys[0].ID, formatRecord: fmt.Sprint(cn.Store.ClusterFormat())}
	sum := sha256.New()
	archive := tar.NewWriter(io.MultiWriter(w, sum))
	err = add(archive, &tar.Header{Name: "format", Size: int64(len(format)), PAXRecords: label}, strings.NewReader(format))
	if err == nil {
		err = add(archive, &tar.Header{Name: "state", Size: size}, state)
	}
	if err := errors.Join(err, state.Close()); err != nil {
		return err
	}
	if err := addMetadata(ctx, archive, cn); err != nil {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: "sha256", Size: 2 * sha256.Size, Mode: 0o600}); err != nil {
		return err
	}
	_, err = io.WriteString(archive, hex.EncodeToString(sum.Sum(nil)))
	return errors.Join(err, archive.Close())
}

func add(archive *tar.Writer, header *tar.Header, content io.Reader) error {
	header.Mode = 0o600
	if err := archive.WriteHeader(header); err != nil {
		return err
	}
	_, err := io.Copy(archive, content)
	return err
}

// addMetadata reads a newer state than the export, so it has all that the
// export needs, except what has been deleted since.
func addMetadata(ctx context.Context, archive *tar.Writer, cn *CN) error {
	return cn.Store.Read(func(v *fsm.View) error {
		for page := v.KeptEntries(0, 256); len(page) > 0; page = v.KeptEntries(page[len(page)-1].Number, 256) {
			for _, k := range page {
				o := v.Object(k.PID)
				if o == nil || o.Deleted {
					continue
				}
				content, err := cn.OpenVerified(ctx, o)
				if err != nil && !o.Preserved { // no CN has ever had it
					continue
				}
				if err != nil {
					return fmt.Errorf("%s: %w", k.PID, err)
				}
				header := &tar.Header{Name: "metadata/" + strconv.FormatInt(k.Number, 10), Size: o.Meta.Size, PAXRecords: map[string]string{pidRecord: k.PID}}
				if err := errors.Join(add(archive, header, content), content.Close()); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// Check reads a backup through, and returns an error unless it is whole, down to each block of the state.
func Check(r io.Reader) (Label, error) {
	return read(r, func(header *tar.Header, content io.Reader) error {
		if header.Name != "state" {
			return nil
		}
		if err := fsm.CheckExport(content); err != nil {
			return damaged(err)
		}
		return nil
	})
}

// Restore fills empty stores from a backup that passed Check.
func Restore(ctx context.Context, r io.Reader, store *fsm.Store, blobs blob.Store) error {
	var install func() error
	_, err := read(r, func(header *tar.Header, content io.Reader) (err error) {
		if header.Name == "state" {
			install, err = store.Import(content)
			return err
		}
		stage, err := blobs.Stage(ctx)
		if err != nil {
			return err
		}
		defer stage.Discard()
		if _, err := io.Copy(stage, content); err != nil {
			return err
		}
		return stage.Commit(header.PAXRecords[pidRecord])
	})
	if err != nil {
		return err
	}
	return install() // last, so that a restore that is cut short leaves an empty node
}

func damaged(cause error) error {
	return fmt.Errorf("the backup is damaged or cut short (%s); use another copy of it", dataone.Describe(cause))
}

func read(r io.Reader, use func(*tar.Header, io.Reader) error) (Label, error) {
	sum := sha256.New()
	archive := tar.NewReader(io.TeeReader(r, sum))
	start, err := archive.Next()
	isOtherFile := errors.Is(err, tar.ErrHeader) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
	if err != nil && !isOtherFile { // as when the first part of an encrypted file does not decrypt
		return Label{}, damaged(err)
	}
	if err != nil || start.Name != "format" {
		return Label{}, errors.New("this is not a Cairn backup, or its start is damaged")
	}
	if text, _ := io.ReadAll(io.LimitReader(archive, 64)); string(text) != format {
		return Label{}, fmt.Errorf("the backup's format is %q; it is damaged, or needs a newer release", text)
	}
	for first := true; ; first = false {
		header, err := archive.Next()
		switch {
		case err != nil:
			return Label{}, damaged(err)
		case first != (header.Name == "state"):
			return Label{}, damaged(errors.New("the state is out of place"))
		case header.Name == "sha256":
			return readLabel(start.PAXRecords), cmp.Or(checkSum(archive, sum), readToEnd(r))
		}
		if err := use(header, archive); err != nil {
			return Label{}, err
		}
	}
}

func checkSum(archive *tar.Reader, sum hash.Hash) error {
	actual := hex.EncodeToString(sum.Sum(nil))
	if stated, _ := io.ReadAll(io.LimitReader(archive, 128)); string(stated) != actual {
		return damaged(errors.New("its checksum is wrong"))
	}
	return nil
}

// readToEnd lets an encrypted file check its last bytes.
func readToEnd(r io.Reader) error {
	if _, err := io.Copy(io.Discard, r); err != nil {
		return damaged(err)
	}
	return nil
}

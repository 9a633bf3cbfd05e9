package auth

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func fileOf(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "secret")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func inUTF16(t *testing.T, text string) string {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	must(t, err)
	return wide
}

// joinedSecrets returns a file's secrets with a bar between them.
func joinedSecrets(path string) (string, error) {
	secrets, err := ReadSecrets(path)
	return string(bytes.Join(secrets, []byte("|"))), err
}

func TestFilesOfSecretsAndTokens(t *testing.T) {
	for _, c := range []struct {
		read                 func(path string) (string, error)
		content, want, cause string
	}{
		{joinedSecrets, oldSecret, oldSecret, ""},
		{joinedSecrets, "\ufeff# note\r\n " + oldSecret + " \r\n\r\n" + newSecret, oldSecret + "|" + newSecret, ""},
		{joinedSecrets, oldSecret + "\nfifteen letters", "", "shorter than 16"},
		{joinedSecrets, "# note\n", "", "is empty"},
		{joinedSecrets, oldSecret + "\xe9", oldSecret + "\xe9", ""},
		{ReadToken, "Bearer a.b\n.c\n", "a.b.c", ""},
		{ReadToken, inUTF16(t, "a.b.c\r\n"), "a.b.c", ""},
		{ReadToken, oldSecret, "", "holds no token"},
		{ReadClientSecret, "\ufeff#short\r\n", "#short", ""},
		{ReadClientSecret, inUTF16(t, "short"), "short", ""},
		{ReadClientSecret, "one\ntwo", "", "on one line"},
		{ReadClientSecret, "\n", "", "on one line"},
		{ReadClientSecret, "\xe9", "", "invalid UTF-8"},
	} {
		if got, err := c.read(fileOf(t, c.content)); got != c.want || !failsWith(err, c.cause) {
			t.Errorf("%q: got %q and %v, want %q and %q", c.content, got, err, c.want, c.cause)
		}
	}
}

func TestASecretFileIsPrivateAndNeverReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "secret")
	if _, err := ReadSecrets(path); !errors.Is(err, os.ErrNotExist) || !failsWith(err, "cairn secret new") {
		t.Error("a missing file:", err)
	}
	must(t, CreateSecretFile(path))
	info, err := os.Stat(path)
	must(t, err)
	if info.Mode().Perm() != 0o600 {
		t.Error("the mode is", info.Mode())
	}
	if err := CreateSecretFile(path); !failsWith(err, "exists") {
		t.Error("a second secret:", err)
	}
}

func TestTheStepsOfARotationComeInOrder(t *testing.T) {
	const (
		single   = oldSecret + "\n"
		added    = oldSecret + "\n" + newSecret + "\n" + markAdded + "\n"
		promoted = newSecret + "\n" + oldSecret + "\n" + markPromoted + "\n"
		oldFirst = oldSecret + "|" + newSecret
		newFirst = newSecret + "|" + oldSecret
	)
	type step func(path string) error
	prune := func(path string) error {
		_, err := PruneSecrets(path)
		return err
	}
	for _, c := range []struct {
		name, file string
		steps      []step
		want       string
		refusal    error
	}{
		{"promote first", single, []step{PromoteSecret}, oldSecret, ErrOutOfTurn},
		{"prune first", single, []step{prune}, oldSecret, nil},
		{"add twice", added, []step{AddSecret}, oldFirst, ErrOutOfTurn},
		{"promote", added, []step{PromoteSecret}, newFirst, nil},
		{"promote twice", added, []step{PromoteSecret, PromoteSecret}, newFirst, nil},
		{"prune too early", added, []step{prune}, oldFirst, ErrOutOfTurn},

		{"prune", promoted, []step{prune}, newSecret, nil},
		{"prune a file without a comment", oldSecret + "\n" + newSecret, []step{prune}, oldSecret, nil},
	} {
		path := fileOf(t, c.file)
		var refusal error
		for _, take := range c.steps {
			refusal = errors.Join(refusal, take(path))
		}
		if got, err := joinedSecrets(path); got != c.want || err != nil || !errors.Is(refusal, c.refusal) {
			t.Errorf("%s: got %q, %v and %v; want %q and %v", c.name, got, err, refusal, c.want, c.refusal)
		}
	}

	path := fileOf(t, single)
	must(t, AddSecret(path))
	secrets, err := ReadSecrets(path)
	if err != nil || len(secrets) != 2 || string(secrets[0]) != oldSecret || !errors.Is(prune(path), ErrOutOfTurn) {
		t.Errorf("add gave %q and %v, or let the new secret be pruned", secrets, err)
	}
}

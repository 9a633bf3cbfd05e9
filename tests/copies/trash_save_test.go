package copies

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestSavingFromTheTrashSaysWhetherTheBytesAreDamaged(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	mn, admin := f.MNs[1], f.User(f.Admin)
	for _, pid := range []string{"good", "noteless", "rots"} {
		f.Trim(pid, ContentOf(pid))
	}
	entries, files := map[string]string{}, map[string]string{}
	for _, e := range f.Kept(mn, "good:surplus", "noteless:surplus", "rots:surplus") {
		area, name, _ := strings.Cut(e.Name, "/")
		entries[e.Identifier], files[e.Identifier] = e.Name, filepath.Join(mn.Dir, area, name[:2], name)
	}
	save := func(code int, entry, output string, flags ...string) (stdout, stderr string) {
		t.Helper()
		return admin.Run(code, append([]string{"trash", "restore", mn.ID, entry, "--output", output}, flags...)...)
	}
	stdout, stderr := save(0, "good", "-")
	Equal(t, "good bytes, and no remark", stdout+stderr, string(ContentOf("good")))

	Flip(t, files["rots"])
	rotten, err := os.ReadFile(files["rots"])
	Must(t, err)
	_, stderr = save(7, "rots", "saved")
	Has(t, "a file", stderr, "damaged")
	saved, err := os.ReadFile(filepath.Join(admin.Home, "saved"))
	Must(t, errors.Join(err, Expect(string(saved), string(rotten))))
	stdout, stderr = save(7, entries["rots"], "-")
	Equal(t, "standard output", stdout, string(rotten))
	Has(t, "standard error", stderr, "damaged")
	stdout, _ = save(7, "rots", "again", "--json")
	Has(t, "JSON", stdout, `"check": "damaged"`)

	Must(t, os.Remove(files["noteless"]+".json"))
	Flip(t, files["noteless"])
	_, stderr = save(0, entries["noteless"], "-")
	Has(t, "with no note and no identifier", stderr, "unchecked")
	_, stderr = save(7, "noteless", "-")
	Has(t, "with only the object's checksum", stderr, "damaged")
}

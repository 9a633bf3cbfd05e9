package tests

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestSavingFromTheTrashSaysWhetherTheBytesAreDamaged(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	mn, admin := f.MNs[1], f.user(f.Admin)
	for _, pid := range []string{"good", "noteless", "rots"} {
		f.trim(pid, contentOf(pid))
	}
	entries, files := map[string]string{}, map[string]string{}
	for _, e := range f.kept(mn, "good:surplus", "noteless:surplus", "rots:surplus") {
		area, name, _ := strings.Cut(e.Name, "/")
		entries[e.Identifier], files[e.Identifier] = e.Name, filepath.Join(mn.Dir, area, name[:2], name)
	}
	save := func(code int, entry, output string, flags ...string) (stdout, stderr string) {
		t.Helper()
		return admin.run(code, append([]string{"trash", "restore", mn.ID, entry, "--output", output}, flags...)...)
	}
	stdout, stderr := save(0, "good", "-")
	equal(t, "good bytes, and no remark", stdout+stderr, string(contentOf("good")))

	flip(t, files["rots"])
	rotten, err := os.ReadFile(files["rots"])
	must(t, err)
	_, stderr = save(7, "rots", "saved")
	has(t, "a file", stderr, "damaged")
	saved, err := os.ReadFile(filepath.Join(admin.home, "saved"))
	must(t, errors.Join(err, expect(string(saved), string(rotten))))
	stdout, stderr = save(7, entries["rots"], "-")
	equal(t, "standard output", stdout, string(rotten))
	has(t, "standard error", stderr, "damaged")
	stdout, _ = save(7, "rots", "again", "--json")
	has(t, "JSON", stdout, `"check": "damaged"`)

	must(t, os.Remove(files["noteless"]+".json"))
	flip(t, files["noteless"])
	_, stderr = save(0, entries["noteless"], "-")
	has(t, "with no note and no identifier", stderr, "unchecked")
	_, stderr = save(7, "noteless", "-")
	has(t, "with only the object's checksum", stderr, "damaged")
}

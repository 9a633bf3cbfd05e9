package testenv

import (
	"io/fs"
	"os"
	"path"
	"testing"

	"github.com/srerickson/ocfl-go"
)

// ValidateOCFL has ocfl-go check every object of a storage root, and returns how many there are.
func ValidateOCFL(t testing.TB, dir string) (objects int) {
	t.Helper()
	marks, err := fs.Glob(os.DirFS(dir), "???/???/???/*/0=ocfl_object_1.1")
	if len(marks) == 0 {
		t.Fatalf("%s has no OCFL object: %v", dir, err)
	}
	for _, mark := range marks {
		if err := ocfl.ValidateObject(t.Context(), ocfl.DirFS(dir), path.Dir(mark)).Err(); err != nil {
			t.Fatalf("%s is no valid OCFL object: %v", path.Dir(mark), err)
		}
	}
	return len(marks)
}

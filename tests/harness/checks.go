package harness

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

func JSONOf[T any](t *testing.T, value T) string {
	data, err := json.Marshal(value)
	Must(t, err)
	return string(data)
}

func Must(t testing.TB, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func Equal[T comparable](t testing.TB, what string, got, want T) {
	if t.Helper(); got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func Is(t testing.TB, what string, err, want error) {
	if t.Helper(); !errors.Is(err, want) {
		t.Errorf("%s: got %v, want %v", what, err, want)
	}
}

func Has(t testing.TB, what, text, part string) {
	t.Helper()
	if err := Contains(text, part); err != nil {
		t.Errorf("%s: %v", what, err)
	}
}

// Contains is has for eventually.
func Contains(text, part string) error {
	if !strings.Contains(text, part) {
		return fmt.Errorf("%.600q lacks %q", text, part)
	}
	return nil
}

// Expect is equal for eventually.
func Expect[T comparable](got, want T) error {
	if got != want {
		return fmt.Errorf("got %v, want %v", got, want)
	}
	return nil
}

// InParallel runs work for 0 to n-1, sixteen at a time.
func InParallel(t testing.TB, n int, work func(i int) error) {
	t.Helper()
	errs := make([]error, n)
	var workers sync.WaitGroup
	for first := range 16 {
		workers.Go(func() {
			for i := first; i < n; i += 16 {
				errs[i] = work(i)
			}
		})
	}
	workers.Wait()
	Must(t, errors.Join(errs...))
}

func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func WriteFile(path, content string) error {
	return errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600))
}

// ValidateOCFL has ocfl-go check an export.
var ValidateOCFL = testenv.ValidateOCFL

package testcluster

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

var build = sync.OnceValues(func() (string, error) {
	if given := os.Getenv("TEST_CAIRN_BINARY"); given != "" {
		return given, nil
	}
	path := filepath.Join(testenv.Root(), "bin", "cairn-under-test")
	return path, testenv.Build(testenv.Root(), path, "./cmd/cairn")
})

// Binary returns the path of the cairn command, built from this source unless
// TEST_CAIRN_BINARY names one.
func Binary(t testing.TB) string {
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// PeakMemory returns the most memory, in bytes, that a process has had resident.
// It needs Linux.
func PeakMemory(t testing.TB, pid int) int64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	if err != nil || rest == "" {
		t.Fatalf("no peak memory for process %d: %v", pid, err)
	}
	kib, _ := strconv.ParseInt(strings.Fields(rest)[0], 10, 64)
	return kib << 10
}

package browser

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/cairn-federation/cairn/tests/harness"
)

// checksumsUnder returns the SHA-256 of each file in a folder.
func checksumsUnder(t *testing.T, dir string) Folder {
	sums := Folder{}
	Must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || name == "metadata.xml" || name == ".cairn-dataset" {
			return err
		}
		file, err := os.Open(filepath.Join(dir, name))
		Must(t, err)
		defer func() { _ = file.Close() }()
		sum := sha256.New()
		_, err = io.Copy(sum, file)
		sums[name] = fmt.Sprintf("%x", sum.Sum(nil))
		return err
	}))
	return sums
}

// TestABulkDeposit has its full size under `make browser-bulk`.
func TestABulkDeposit(t *testing.T) {
	const smallSize = 4 << 10
	small, large := int64(150), int64(6<<20) // two parcels, and a file that goes by tus
	if os.Getenv("CAIRN_TEST_BULK") != "" {
		small, large = 5000, 2<<30
	}
	f, line := startWired(t, nil)
	owner, mn := f.User(f.Alice), f.MNs[0]
	dir, random := filepath.Join(owner.Home, "survey"), rand.NewChaCha8([32]byte{})
	write := func(name string, size int64) {
		Must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		file, err := os.Create(filepath.Join(dir, name))
		Must(t, err)
		_, err = io.CopyN(file, random, size)
		Must(t, err)
		Must(t, file.Close())
	}
	for i := range small {
		write(fmt.Sprintf("site-%d/count-%d.dat", i/100, i), smallSize)
	}
	write("recording.dat", large)
	d := openAs(f, f.Alice, "deposit")
	began := time.Now()
	await := func(what string, isDone func() bool) {
		for deadline := time.Now().Add(10 * time.Minute); !isDone(); time.Sleep(200 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("waited in vain for %s; the page shows %q", what, d.Eval("document.body.innerText"))
			}
		}
		t.Logf("%s after %.0f s", what, time.Since(began).Seconds())
	}

	line.limit.Store(large / 2) // so that even a small file is still on its way at each interruption
	d.chooseFolder(dir)
	d.describeBriefly()
	await("a third of the bytes", func() bool { return line.bytes.Load() > large/3 })
	mn.Kill()
	d.sees("#files-waiting", "goes on by itself")
	mn.Start()
	line.limit.Store(large / 6 * 5)
	await("two thirds, across the node's restart", func() bool { return line.bytes.Load() > large/3*2 })
	d.Screenshot("deposit-bulk")
	d.reload()
	d.sees("#files-absent", "recording.dat")
	line.limit.Store(noLimit)
	d.chooseFolder(dir)
	await("all files, across a reload", func() bool { return strings.Contains(d.Text("#progress"), "files sent and checked") })
	d.press("Save as private")
	await("the dataset", func() bool { return strings.Contains(d.Text("#tabs"), "Versions") })

	sent, needed := line.bytes.Load(), large+small*(smallSize+1<<10) // with the system metadata
	t.Logf("%d MiB were sent, for %d MiB of files", sent>>20, (large+small*smallSize)>>20)
	if sent > needed+min(48<<20, large) { // a killed node loses what it had not synced
		t.Error("too much was sent twice")
	}
	back := filepath.Join(owner.Home, "back")
	owner.Prints("dataset", "get", d.managed(f).Identifier, "--output", back)
	SameFiles(t, "what came back", checksumsUnder(t, back), checksumsUnder(t, dir))
	line.sawOnlyTickets(t)
}

package tests

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/testcluster"
)

// pendingFiles lists the bytes and notes that wait on a CN for their registration.
func pendingFiles(cn *peer) []string {
	files, _ := filepath.Glob(filepath.Join(cn.Dir, "pending", "*", "*"))
	return files
}

func TestAClientThatHangsUpOnACNsCreateLeavesNoObjectWithoutBytes(t *testing.T) {
	f := start(t, options{CNs: 1})
	cn := f.CNs[0]
	began := time.Now()
	must(t, f.tryCreate(f.Admin, cn, "patient", science))
	whole := time.Since(began)

	const tries = 40
	for i := range tries {
		pid := fmt.Sprint("hasty-", i)
		impatient, cancel := context.WithTimeout(ctx, whole*time.Duration(i+1)/tries)
		_ = f.Client(f.Admin, cn).Create(impatient, describe(pid, science), bytes.NewReader(contentOf(pid)))
		cancel()
	}
	for i := range tries {
		pid := fmt.Sprint("hasty-", i)
		if f.call(f.Admin, cn, "GET meta/"+pid).outcome() == "ok" {
			must(t, f.reads(f.Admin, cn, pid))
		}
	}
}

func TestACNThatCrashesOnceItsCreateIsRegisteredStillHasTheBytes(t *testing.T) {
	f := startProcesses(t, options{CNs: 1})
	cn := f.CNs[0]
	// A directory in the object's place stops the create at the point where the crash is to be.
	must(t, os.MkdirAll(blobPath(cn, "doc"), 0o700))
	equal(t, "the create fails", f.tryCreate(f.Admin, cn, "doc", science) != nil, true)
	f.meta("doc")
	cn.Kill()
	must(t, os.Remove(blobPath(cn, "doc")))

	f.Ready(cn.Start())
	must(t, f.reads(f.Admin, cn, "doc"))
	eventually(t, "the object to count as preserved", func() error {
		report, err := f.report("doc")
		return errors.Join(err, expect(report.Preserved, true))
	})
	eventually(t, "nothing to be pending", func() error { return expect(len(pendingFiles(cn)), 0) })
}

func TestARefusedCreateOnACNOverwritesNothingAndLeavesNothing(t *testing.T) {
	f := start(t, options{CNs: 1})
	cn, other := f.CNs[0], []byte("other bytes")
	must(t, f.tryCreate(f.Admin, cn, "doc", science))
	rival := testcluster.Metadata("doc", alice, other)
	science(rival)
	is(t, "a taken PID", f.Client(f.Admin, cn).Create(ctx, rival, bytes.NewReader(other)), dataone.IdentifierNotUnique)
	is(t, "the same again", f.tryCreate(f.Admin, cn, "doc", science), dataone.IdentifierNotUnique)
	f.ok(f.bob, cn, "POST reserve", "id", "bobs")
	equal(t, "a reserved PID is refused", f.tryCreate(f.Admin, cn, "bobs", science) != nil, true)
	must(t, f.reads(f.Admin, cn, "doc"))
	equal(t, "pending files", len(pendingFiles(cn)), 0)
}

func TestARepeatedCreateOnACNDoesNotBringBackDeletedBytes(t *testing.T) {
	f := start(t, options{CNs: 1})
	cn, form := f.CNs[0], append(upload("doc", science), "Idempotency-Key:", "once")
	f.ok(f.Admin, cn, "POST object", form...)
	f.ok(f.Admin, cn, "DELETE object/doc")
	eventually(t, "the bytes to go", func() error { return expect(filesWith(cn, contentOf("doc")), 0) })
	f.call(f.Admin, cn, "POST object", form...)
	equal(t, "files with the deleted bytes", filesWith(cn, contentOf("doc")), 0)
}

// heldBody calls hold before each read. A handler reads its body only once it has admitted the caller.
type heldBody struct {
	io.ReadCloser
	hold func()
}

func (b heldBody) Read(p []byte) (int, error) {
	b.hold()
	return b.ReadCloser.Read(p)
}

func TestBytesThatACNCouldNotRegisterGoInTheEnd(t *testing.T) {
	var admitted atomic.Int64
	partitioned := make(chan struct{})
	holdCreates := func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/cn/v2/object" {
				r = r.Clone(r.Context())
				r.Body = heldBody{r.Body, sync.OnceFunc(func() { admitted.Add(1); <-partitioned })}
			}
			next.ServeHTTP(w, r)
		})
	}
	f := start(t, options{CNs: 3, Prepare: func(n *peer) { n.CN = func(c *node.CNConfig) { c.Wrap = holdCreates } }})
	leader := f.Leader()
	cutOff := f.Running(leader)[0]
	var creates sync.WaitGroup
	for _, pid := range []string{"contested", "forgotten"} {
		creates.Go(func() { equal(t, "the create fails", f.tryCreate(f.Admin, cutOff, pid, science) != nil, true) })
	}
	eventually(t, "both to be admitted", func() error { return expect(admitted.Load(), 2) })
	f.Partition(cutOff)
	close(partitioned)
	eventually(t, "the bytes and their notes", func() error { return expect(len(pendingFiles(cutOff)), 4) })
	cutOff.Kill()
	creates.Wait()
	equal(t, "pending files, with their notes", len(pendingFiles(cutOff)), 4)
	winning := []byte("the winner's bytes")
	winner := testcluster.Metadata("contested", alice, winning)
	science(winner)
	must(t, f.Client(f.Admin, leader).Create(ctx, winner, bytes.NewReader(winning)))

	f.Partition()
	f.Ready(cutOff.Start())
	eventually(t, "the winner to replace the loser", func() error {
		return errors.Join(expect(filesWith(cutOff, winning), 1), expect(filesWith(cutOff, contentOf("contested")), 0))
	})
	equal(t, "bytes that may yet be registered", filesWith(cutOff, contentOf("forgotten")), 1)

	cutOff.Kill()
	for _, path := range pendingFiles(cutOff) {
		if strings.HasSuffix(path, ".json") {
			note, err := os.ReadFile(path)
			must(t, err)
			must(t, writeFile(path, regexp.MustCompile(`"written":"\d{4}`).ReplaceAllString(string(note), `"written":"2001`)))
		}
	}
	f.Ready(cutOff.Start())
	eventually(t, "old pending bytes to go", func() error { return expect(len(pendingFiles(cutOff)), 0) })
}

func TestACNOnS3KeepsWhatIsCreatedOnIt(t *testing.T) {
	t.Parallel()
	location, _ := testcluster.S3(t)
	f := startSerial(t, options{CNs: 1, Processes: true, Prepare: func(n *peer) {
		n.Flags, n.Env = []string{"--s3", location}, testcluster.S3Env
	}})
	must(t, f.tryCreate(f.Admin, f.CNs[0], "doc", science))
	is(t, "the same again", f.tryCreate(f.Admin, f.CNs[0], "doc", science), dataone.IdentifierNotUnique)
	must(t, f.reads(f.Admin, f.CNs[0], "doc"))
}

package bench

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
)

// seaweed is SeaweedFS at its leanest: one master and three volume servers, with no filer, and so no names.
type seaweed struct {
	master string
	http   *http.Client
	pids   []int
}

// needle is where SeaweedFS has a file. The client remembers its checksum.
type needle struct {
	url string
	sum [sha256.Size]byte
}

func startSeaweed(b testing.TB) *seaweed {
	const host = "127.0.0.1"
	s := &seaweed{http: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}}
	start := func(args ...string) (address string) {
		_, port, _ := net.SplitHostPort(testenv.NewAddress(host))
		_, grpc, _ := net.SplitHostPort(testenv.NewAddress(host))
		cmd := exec.Command(testenv.Program(b, "weed"), append(args, "-ip", host, "-ip.bind", host, "-port", port, "-port.grpc", grpc)...)
		cmd.Env = []string{"HOME=" + b.TempDir(), "TMPDIR=" + b.TempDir()}
		must(b, cmd.Start())
		b.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
		s.pids = append(s.pids, cmd.Process.Pid)
		return host + ":" + port + "." + grpc
	}
	master := start("master", "-mdir", b.TempDir(), "-peers", "none", "-defaultReplication", "002", "-telemetry=false")
	s.master = master[:len(master)-len(filepath.Ext(master))]
	for range 3 {
		start("volume", "-dir", b.TempDir(), "-master", master, "-max", "16")
	}
	testcluster.Eventually(b, "SeaweedFS", func() error {
		for range 200 { // it refuses some calls while it warms up
			urls, err := s.assign(1)
			if err == nil {
				err = s.write(urls[0], []byte("ready"))
			}
			if err != nil {
				return err
			}
		}
		time.Sleep(15 * time.Second)
		return nil
	})

	return s
}

func (s *seaweed) call(method, url string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	response, err := s.http.Do(request)
	if err != nil {
		return nil, err
	}
	answer := bytes.NewBuffer(make([]byte, 0, max(response.ContentLength, 0)+bytes.MinRead))
	if _, err = io.Copy(answer, response.Body); response.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s: %s %.200s", url, response.Status, answer)
	}
	return answer.Bytes(), errors.Join(err, response.Body.Close())
}

// assign gets many places in one call.
func (s *seaweed) assign(count int) (urls []string, err error) {
	var given struct{ FID, URL string }
	answer, err := s.call(http.MethodGet, fmt.Sprint("http://", s.master, "/dir/assign?count=", count), nil)
	if err := errors.Join(err, json.Unmarshal(answer, &given)); err != nil {
		return nil, err
	}
	urls = append(urls, "http://"+given.URL+"/"+given.FID)
	for i := 1; i < count; i++ {
		urls = append(urls, urls[0]+"_"+strconv.Itoa(i))
	}
	return urls, nil
}

// write returns once there are three copies.
func (s *seaweed) write(url string, data []byte) error {
	_, err := s.call(http.MethodPut, url+"?fsync=true", data)
	return err
}

// byClients shares work among 16 clients, each with a state of its own.
func byClients(b testing.TB, count int, newClient func() func(i int) error) {
	var clients errgroup.Group
	var taken atomic.Int64
	for range 16 {
		work := newClient()
		clients.Go(func() (err error) {
			for i := int(taken.Add(1)) - 1; i < count && err == nil; i = int(taken.Add(1)) - 1 {
				err = work(i)
			}
			return err
		})
	}
	must(b, clients.Wait())
}

func (s *seaweed) put(b testing.TB, f folder) []needle {
	needles := make([]needle, len(f.names))
	byClients(b, len(f.names), func() func(int) error {
		var places []string
		return func(i int) error {
			data, err := os.ReadFile(filepath.Join(f.dir, f.names[i]))
			if err == nil && len(places) == 0 {
				places, err = s.assign(128)
			}
			if err != nil {
				return err
			}
			needles[i], places = needle{places[0], sha256.Sum256(data)}, places[1:]
			return s.write(needles[i].url, data)
		}
	})
	return needles
}

// get checks each file, and syncs them all once, at the end.
func (s *seaweed) get(b testing.TB, f folder, needles []needle, to string) {
	byClients(b, len(needles), func() func(int) error {
		return func(i int) error {
			data, err := s.call(http.MethodGet, needles[i].url, nil)
			if err == nil && sha256.Sum256(data) != needles[i].sum {
				err = errors.New("other bytes came from " + needles[i].url)
			}
			path := filepath.Join(to, f.names[i])
			return errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, data, 0o600))
		}
	})
	syscall.Sync()
}

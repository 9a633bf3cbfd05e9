package harness

import (
	"net/url"

	"github.com/cairn-federation/cairn/internal/protocol/api"
)

const (
	KiB      = 1 << 10
	MiB      = 1 << 20
	QuotaLab = "CN=lab,DC=groups"
)

func (f *Fed) QuotaOf(subject string) api.QuotaReport {
	f.T.Helper()
	report, err := GetJSON[api.QuotaReport](f, f.Admin, "quota?subject="+url.QueryEscape(subject))
	Must(f.T, err)
	return report
}

func (f *Fed) TryStore(token, pid string, size int, edits ...func(*Meta)) error {
	m, content := Sized(pid, size, edits...)
	return f.Client(token, f.MNs[0]).Create(Ctx, m, content)
}

func (f *Fed) TryDraft(token, pid string, size int) error {
	m, content := Sized(pid, size)
	return f.Client(token, f.MNs[0]).SaveDraft(Ctx, m, content)
}

package main

import "testing"

func TestWhichNamesAreInSCPNotation(t *testing.T) {
	for name, want := range map[string]struct{ onUnix, onWindows bool }{
		"nas:work.hz":      {true, true},
		"me@nas:backups/":  {true, true},
		":s3:bucket/work/": {true, true},
		"n:work.hz":        {true, false},
		`C:\work.hz`:       {true, false},
		`\\?\C:\work.hz`:   {true, false},
		`.\at-12:30.hz`:    {true, false},
		"./at-12:30.hz":    {},
		"/mnt/a:b/work.hz": {},
		":work.hz":         {},
		"work.hz":          {},
	} {
		if isSCPName(name, false) != want.onUnix || isSCPName(name, true) != want.onWindows {
			t.Errorf("%s: want %+v", name, want)
		}
	}
}

func TestURLForSCPName(t *testing.T) {
	const endpoint = ", with the provider's S3 endpoint in AWS_ENDPOINT_URL"
	for name, want := range map[string]string{
		"me@nas:backups/":                 "sftp://me@nas/~/backups/",
		"nas:~/work.hz":                   "sftp://nas/~/work.hz",
		"nas:/srv/work.hz":                "sftp://nas/srv/work.hz",
		"me@[::1]:work/":                  "sftp://me@[::1]/~/work/",
		"sftp:me@nas:/srv/work/":          "sftp://me@nas/srv/work/",
		"sftp:/nas/srv/work/":             "sftp://nas/srv/work/",
		"s3:bucket/at-12:30.hz":           "s3://bucket/at-12:30.hz",
		":s3:bucket/work/":                "s3://bucket/work/",
		"s3:https://example.test/bucket/": "s3://bucket/" + endpoint,
		"b2:bucket:work/":                 "s3://bucket/work/" + endpoint,
	} {
		if got := urlAdvice(name); got != "write "+want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

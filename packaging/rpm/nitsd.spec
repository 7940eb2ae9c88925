Name:           nitsd
Version:        @version@
Release:        1%{?dist}
Summary:        Laptop brightness in nits that follows the room and the picture
License:        (MIT OR Apache-2.0) AND MIT AND Apache-2.0 AND BSD-3-Clause AND ISC AND Unicode-3.0 AND Zlib AND CC-BY-4.0
Source0:        %{name}-%{version}.tar.xz
Source1:        %{name}-%{version}-vendor.tar.xz

BuildRequires:  cargo >= 1.90
BuildRequires:  clang-devel
BuildRequires:  gettext
BuildRequires:  make
BuildRequires:  pkgconfig(gbm)
BuildRequires:  pkgconfig(gobject-introspection-1.0)
BuildRequires:  pkgconfig(libpipewire-0.3)
BuildRequires:  pkgconfig(libudev)
BuildRequires:  python3-markdown
BuildRequires:  systemd-rpm-macros
Requires:       dbus
Requires:       polkit
Requires:       procps-ng
Recommends:     iio-sensor-proxy
Recommends:     libglvnd-egl
Recommends:     nitsd-settings
%{?systemd_requires}

# The release profile leaves debug information out.
%global debug_package %{nil}

%description
nitsd sets a laptop panel's brightness in real units, follows the light in the
room, and keeps the picture readable in sunlight. On battery it lowers the
backlight as far as the picture allows and makes up for it in the gamma table.

%package settings
Summary:        Settings app for nitsd
BuildArch:      noarch
Requires:       nitsd >= %{version}
Requires:       gtk4
Requires:       libadwaita >= 1.2
Requires:       python3-gobject

%description settings
A GTK 4 window for each screen's brightness in nits, the curve that nitsd has
learned, content dimming, night light and calibration by eye.

%package kwin
Summary:        nitsd's effect for Plasma, kept in step with KWin
BuildArch:      noarch
Requires:       nitsd >= %{version}
Requires:       cmake extra-cmake-modules gcc-c++ kwin-devel libdrm-devel libepoxy-devel make

%description kwin
KWin loads only an effect that was built for its exact version, so this package
builds nitsd's, and builds it again at each update of KWin.

%prep
%setup -q -a 1

%build
cargo build --release --locked --offline --config vendor/config.toml

%install
make install DESTDIR=%{buildroot} PREFIX=%{_prefix} PROGRAMS=target/release

%post
%systemd_post nitsd.service

%preun
%systemd_preun nitsd.service
%systemd_user_preun nitsd-agent.service
[ "$1" != 0 ] || %{_datadir}/nitsd/kwin-effect/build --remove

%postun
%systemd_postun_with_restart nitsd.service

%posttrans
%{_prefix}/lib/nitsd/restart-agents

%transfiletriggerin kwin -- %{_includedir}/kwin %{_datadir}/nitsd/kwin-effect
%{_datadir}/nitsd/kwin-effect/build || :

%files kwin

%files
%license %{_datadir}/licenses/nitsd
%dir %{_sysconfdir}/nitsd
%config(noreplace) %{_sysconfdir}/nitsd/config.toml
%config(noreplace) %{_sysconfdir}/xdg/autostart/nitsd-agent.desktop
%{_bindir}/nitsctl
%{_bindir}/nitsd
%{_bindir}/nitsd-agent
%{_prefix}/lib/nitsd
%{_prefix}/lib/systemd/system/nitsd.service
%{_prefix}/lib/systemd/user/nitsd-agent.service
%{_prefix}/lib/systemd/user/default.target.wants/nitsd-agent.service
%{_datadir}/bash-completion/completions/nitsctl
%{_datadir}/dbus-1/interfaces/org.nitsd.*.xml
%{_datadir}/dbus-1/system-services/org.nitsd.Daemon1.service
%{_datadir}/dbus-1/system.d/org.nitsd.Daemon1.conf
%{_datadir}/doc/nitsd
%{_datadir}/fish/vendor_completions.d/nitsctl.fish
%{_datadir}/gnome-shell/extensions/nitsd@nitsd.org
%{_datadir}/locale/*/LC_MESSAGES/nitsd.mo
%{_datadir}/nitsd
%{_datadir}/polkit-1/actions/org.nitsd.policy
%{_datadir}/zsh/site-functions/_nitsctl
%dir %{_localstatedir}/lib/nitsd-kwin
%{_mandir}/man?/nits*
%exclude %{_mandir}/man1/nitsd-settings.1*

%files settings
%{_bindir}/nitsd-settings
%{_datadir}/applications/org.nitsd.Settings.desktop
%{_datadir}/dbus-1/services/org.nitsd.Settings.service
%{_datadir}/icons/hicolor/scalable/apps/org.nitsd.Settings.svg
%{_datadir}/metainfo/org.nitsd.Settings.metainfo.xml
%{_datadir}/nitsd-settings
%{_mandir}/man1/nitsd-settings.1*

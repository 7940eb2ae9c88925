// The agent's orders, as src/agent/desktop/plasma/effect.rs writes them. Nothing that is malformed gets past here.

#pragma once

#include <QByteArray>
#include <QString>

#include <array>
#include <cstdint>
#include <optional>
#include <variant>

namespace nitsd
{

constexpr int LutRows = 256;
/// Red, green and blue for each code, from 0 to 1.
using Lut = std::array<std::array<float, 3>, LutRows>;

struct CurveOrder
{
    QString connector;
    std::uint32_t serial = 0;
    std::optional<Lut> lut;
};

/// For a screen other than the panel.
struct OtherCurveOrder
{
    QString connector;
    std::optional<Lut> lut;
};

enum class Demand : std::uint8_t {
    Now,
    OnChange,
    Pause,
    Stop,
};

struct FramesOrder
{
    QString connector;
    Demand demand = Demand::Stop;
};

struct Ping
{
    std::uint32_t serial = 0;
};

/// From a newer agent.
struct UnknownOrder
{
};

using Order = std::variant<CurveOrder, OtherCurveOrder, FramesOrder, Ping, UnknownOrder>;

std::optional<Order> parseOrder(const QByteArray &line);

} // namespace nitsd
